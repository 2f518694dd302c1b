// Peers in C++. Each prints its port, and then sends one constant buffer for as long as a client reads.
//
//   server grpc MESSAGE_FILE    any streaming method gets that message over and over, with no copy
//   server tcp                  a bare socket
#include <arpa/inet.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/grpcpp.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

namespace {

class Sender : public grpc::ServerGenericBidiReactor {
 public:
  explicit Sender(const grpc::Slice& bytes) : message_(&bytes, 1) { StartWrite(&message_); }

  void OnWriteDone(bool ok) override {
    if (ok) {
      StartWrite(&message_);
    } else {
      Finish(grpc::Status::CANCELLED);
    }
  }

  void OnDone() override { delete this; }

 private:
  grpc::ByteBuffer message_;
};

class Service : public grpc::CallbackGenericService {
 public:
  explicit Service(const std::string& bytes) : bytes_(bytes) {}

  grpc::ServerGenericBidiReactor* CreateReactor(grpc::GenericCallbackServerContext* /*context*/) override {
    return new Sender(bytes_);
  }

 private:
  grpc::Slice bytes_;
};

void Announce(int port) {
  std::printf("%d\n", port);
  std::fflush(stdout);
}

int ServeGrpc(const char* path) {
  std::ifstream file(path, std::ios::binary);
  Service service(std::string(std::istreambuf_iterator<char>(file), {}));
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  builder.RegisterCallbackGenericService(&service);
  const auto server = builder.BuildAndStart();
  Announce(port);
  server->Wait();
  return 0;
}

int ServeTcp() {
  const int listener = socket(AF_INET, SOCK_STREAM, 0);
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  if (bind(listener, generic, size) != 0 || listen(listener, 1) != 0 || getsockname(listener, generic, &size) != 0)
    return 1;
  Announce(ntohs(address.sin_port));
  const std::vector<char> buffer(1 << 20, 1);
  for (int client; (client = accept(listener, nullptr, nullptr)) >= 0; close(client)) {
    while (send(client, buffer.data(), buffer.size(), MSG_NOSIGNAL) > 0) continue;
  }
  return 1;
}

}  // namespace

int main(int argc, char** argv) { return argc == 3 ? ServeGrpc(argv[2]) : ServeTcp(); }
