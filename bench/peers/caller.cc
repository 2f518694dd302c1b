// Makes round trips of an ioctl's size on a Unix socket, and prints the microseconds for each.
//
//   caller SOCKET COUNT
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <string>

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  std::string(argv[1]).copy(address.sun_path, sizeof address.sun_path - 1);
  const int fd = socket(AF_UNIX, SOCK_STREAM, 0);
  if (connect(fd, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) return 1;
  const int count = std::stoi(argv[2]);
  std::array<char, 256> bytes{};
  constexpr ssize_t size = bytes.size();
  const auto since = std::chrono::steady_clock::now();
  for (int call = 0; call < count; call++) {
    if (write(fd, bytes.data(), size) != size || recv(fd, bytes.data(), size, MSG_WAITALL) != size) return 1;
  }
  const std::chrono::duration<double, std::micro> time = std::chrono::steady_clock::now() - since;
  std::printf("%f\n", time.count() / count);
}
