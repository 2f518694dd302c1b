// The one client that reads from every gRPC server in the benchmark. It prints one line of JSON.
//
//   client stream ADDRESS METHOD REQUEST_HEX SECONDS STREAMS [join]
//   client unary  ADDRESS METHOD REQUEST_HEX SECONDS CALLERS
//   client tcp    PORT SECONDS
#include <arpa/inet.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <memory>
#include <string>
#include <vector>

namespace {

// What comes in the first second, and longer with many calls, is not counted: streams are still starting.
constexpr double kWarmUp = 1;
constexpr size_t kStreamsPerConnection = 8;

double Now() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

// What a response says of its chunk. The fields that we want all stand before the data.
struct Head {
  bool first = false;
  bool last = false;
  uint64_t sequence = 0;
  uint64_t timestamp = 0;
  uint64_t size = 0;
};

uint64_t Varint(const std::string& bytes, size_t& at) {
  uint64_t value = 0;
  for (int shift = 0; at < bytes.size(); shift += 7) {
    const auto byte = static_cast<uint8_t>(bytes[at++]);
    value |= static_cast<uint64_t>(byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

// Depth 0 is the response, 1 its FrameChunk, and 2 the chunk's VideoBuffer.
void Parse(const std::string& bytes, size_t at, size_t end, int depth, Head& head) {
  while (at < std::min(end, bytes.size())) {
    const uint64_t tag = Varint(bytes, at);
    const uint64_t field = tag >> 3;
    const uint64_t value = Varint(bytes, at);
    if ((tag & 7) == 0) {
      if (depth == 1 && field == 6) head.last = value != 0;
      if (depth == 2 && field == 6) head.timestamp = value;
      if (depth == 2 && field == 7) head.sequence = value;
      continue;
    }
    if (field == 1 && depth == 1) head.first = true;
    if (field == 1 && depth < 2) Parse(bytes, at, at + value, depth + 1, head);
    if (field == 7 && depth == 1) head.size = value;
    at += value;
  }
}

struct Totals {
  uint64_t frames = 0;
  uint64_t dropped = 0;
  uint64_t bytes = 0;
  uint64_t failures = 0;
  std::vector<double> lateness;
};

struct Call {
  std::unique_ptr<grpc::ClientContext> context;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> stream;
  std::unique_ptr<grpc::GenericClientAsyncResponseReader> reply;
  grpc::GenericStub* stub = nullptr;
  grpc::ByteBuffer message;
  grpc::Status status;
  int step = 0;
  Head frame;
  int64_t previous = -1;
  std::string joined;
};

void TakeChunk(Call& call, bool join, bool counted, Totals& totals) {
  std::vector<grpc::Slice> slices;
  if (!call.message.Dump(&slices).ok()) totals.failures++;
  std::string start;
  for (const auto& slice : slices) {
    const auto* bytes = reinterpret_cast<const char*>(slice.begin());
    start.append(bytes, std::min<size_t>(slice.size(), 512 - start.size()));
    if (join) call.joined.append(bytes, slice.size());
  }
  Head head;
  Parse(start, 0, start.size(), 0, head);
  if (head.first) call.frame = head;
  if (counted) totals.bytes += head.size;
  if (!head.last) return;
  call.joined.clear();
  const auto sequence = static_cast<int64_t>(call.frame.sequence);
  if (counted) {
    totals.frames++;
    totals.dropped += std::max<int64_t>(sequence - call.previous - 1, 0);
    totals.lateness.push_back(Now() - static_cast<double>(call.frame.timestamp) / 1e9);
  }
  call.previous = sequence;
}

grpc::ByteBuffer FromHex(const std::string& hex) {
  std::string bytes;
  for (size_t at = 0; at + 1 < hex.size(); at += 2)
    bytes += static_cast<char>(std::stoi(hex.substr(at, 2), nullptr, 16));
  const grpc::Slice slice(bytes);
  return {&slice, 1};
}

std::unique_ptr<grpc::GenericStub> Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetMaxReceiveMessageSize(-1);
  return std::make_unique<grpc::GenericStub>(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
}

[[noreturn]] void Finish(Totals& totals, double seconds) {
  std::sort(totals.lateness.begin(), totals.lateness.end());
  const double p99 = totals.lateness.empty() ? 0 : totals.lateness[totals.lateness.size() * 99 / 100];
  std::printf("{\"perSecond\":%f,\"bytesPerSecond\":%f,\"frames\":%lu,\"dropped\":%lu,\"failures\":%lu,\"p99\":%f}\n",
              static_cast<double>(totals.frames) / seconds, static_cast<double>(totals.bytes) / seconds, totals.frames,
              totals.dropped, totals.failures, p99 * 1000);
  std::fflush(stdout);
  // Calls are still open, and the exit closes them.
  _exit(0);
}

[[noreturn]] void RunGrpc(const std::vector<std::string>& args) {
  const bool unary = args[0] == "unary";
  const std::string& method = args[2];
  const grpc::ByteBuffer request = FromHex(args[3]);
  const double seconds = std::stod(args[4]);
  std::vector<Call> calls(std::stoul(args[5]));
  std::vector<std::unique_ptr<grpc::GenericStub>> stubs;
  grpc::CompletionQueue queue;
  const auto begin = [&](Call& call) {
    call.reply.reset();
    call.context = std::make_unique<grpc::ClientContext>();
    if (unary) {
      call.reply = call.stub->PrepareUnaryCall(call.context.get(), method, request, &queue);
      call.reply->StartCall();
      call.reply->Finish(&call.message, &call.status, &call);
    } else {
      call.stream = call.stub->PrepareCall(call.context.get(), method, &queue);
      call.stream->StartCall(&call);
    }
  };
  for (size_t index = 0; index < calls.size(); index++) {
    if (index % kStreamsPerConnection == 0) stubs.push_back(Connect(args[1]));
    calls[index].stub = stubs.back().get();
    begin(calls[index]);
  }

  Totals totals;
  const double from = Now() + kWarmUp + static_cast<double>(calls.size()) / (unary ? 8 : 150);
  while (Now() < from + seconds) {
    void* tag = nullptr;
    bool ok = false;
    const auto soon = std::chrono::system_clock::now() + std::chrono::milliseconds(50);
    if (queue.AsyncNext(&tag, &ok, soon) != grpc::CompletionQueue::GOT_EVENT) continue;
    Call& call = *static_cast<Call*>(tag);
    if (!ok || !call.status.ok()) {
      totals.failures++;
    } else if (unary) {
      if (Now() >= from) totals.frames++;
      begin(call);
    } else if (call.step++ == 0) {
      call.stream->WriteLast(request, {}, &call);
    } else {
      if (call.step > 2) TakeChunk(call, args.size() > 6, Now() >= from, totals);
      call.stream->Read(&call.message, &call);
    }
  }
  Finish(totals, seconds);
}

[[noreturn]] void RunTcp(int port, double seconds) {
  const int socket_fd = socket(AF_INET, SOCK_STREAM, 0);
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  Totals totals;
  if (connect(socket_fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) totals.failures++;
  std::vector<char> buffer(1 << 20);
  for (const double from = Now() + kWarmUp; totals.failures == 0 && Now() < from + seconds;) {
    const ssize_t count = read(socket_fd, buffer.data(), buffer.size());
    if (count <= 0) totals.failures++;
    if (count > 0 && Now() >= from) totals.bytes += count;
  }
  Finish(totals, seconds);
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> args(argv + 1, argv + argc);
  if (args.size() == 3 && args[0] == "tcp") RunTcp(std::stoi(args[1]), std::stod(args[2]));
  if (args.size() >= 6) RunGrpc(args);
  std::fputs("usage: see the top of client.cc\n", stderr);
  return 2;
}
