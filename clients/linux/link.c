#include "link.h"

#include <fcntl.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "interpose.h"
#include "session.h"

enum { SCRAP_SIZE = 1024 };

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

int connect_to_bridge(const void *name, size_t name_length) {
  int fd = (int)KERNEL(SYS_socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return fd;
  long result = 0;
  if (name) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    memcpy(address.sun_path + 1, name, name_length);
    result = KERNEL(SYS_bind, fd, &address, offsetof(struct sockaddr_un, sun_path) + 1 + name_length);
  }
  if (result == 0) {
    do result = KERNEL(SYS_connect, fd, &session()->bridge, sizeof session()->bridge);
    while (result == -EINTR);
  }
  if (result == 0) return fd;
  KERNEL(SYS_close, fd);
  return -ENODEV;
}

int attach(int fd, int64_t id) {
  struct header message = {.type = REQUEST_ATTACH, .args = {id}};
  int result = send_message(fd, &message, NULL);
  if (result == 0) result = receive_bytes(fd, &message, sizeof message);
  /* A read that bypasses the library then ends at once, where it would wait for ever. */
  KERNEL(SYS_shutdown, fd, SHUT_RD);
  return result < 0 ? result : (int)message.args[0];
}

static ino_t inode_of(int fd) {
  struct stat status = {0};
  return KERNEL(SYS_fstat, fd, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

static int copy_high(int fd) {
  struct rlimit limit = {0};
  KERNEL(SYS_prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
  return (int)KERNEL(SYS_fcntl, fd, F_DUPFD_CLOEXEC, smaller(limit.rlim_cur / 2, FD_SETSIZE));
}

int link_open(struct link *link, const struct link *original) {
  int low = original ? original->fd : connect_to_bridge(NULL, 0);
  int fd = low < 0 ? low : copy_high(low);
  if (!original && low >= 0) KERNEL(SYS_close, low);
  *link = (struct link){fd, inode_of(fd)};
  return fd < 0 ? fd : 0;
}

bool link_is_intact(const struct link *link) { return link->inode && inode_of(link->fd) == link->inode; }

void link_close(const struct link *link) {
  if (link_is_intact(link)) KERNEL(SYS_close, link->fd);
}

/* Sends what is left of a part after the `*sent` bytes that went before, and zeros in place of a bad address. */
static int send_rest(int fd, const struct iovec *part, size_t *sent) {
  static const char zeros[SCRAP_SIZE];
  size_t position = smaller(*sent, part->iov_len);
  *sent -= position;
  int fault = 0;
  while (position < part->iov_len) {
    size_t left = part->iov_len - position;
    long count = fault ? KERNEL(SYS_sendto, fd, zeros, smaller(left, sizeof zeros), MSG_NOSIGNAL)
                       : KERNEL(SYS_sendto, fd, (uintptr_t)part->iov_base + position, left, MSG_NOSIGNAL);
    if (count == -EFAULT) fault = -EFAULT;
    if (count < 0 && count != -EFAULT && count != -EINTR) return -ENODEV;
    if (count > 0) position += (size_t)count;
  }
  return fault;
}

/* The kernel copies straight from and to the program's memory, so it is the kernel that finds bad addresses. */
int send_message(int fd, const struct header *header, const void *payload) {
  uint32_t faulted = 0;
  struct iovec parts[] = {
      {(void *)header, sizeof *header}, {(void *)payload, header->length}, {&faulted, sizeof faulted}};
  struct msghdr whole = {.msg_iov = parts, .msg_iovlen = COUNT(parts)};
  long count = KERNEL(SYS_sendmsg, fd, &whole, MSG_NOSIGNAL);
  size_t sent = count > 0 ? (size_t)count : 0;
  for (size_t i = 0; i < COUNT(parts); i++) {
    int result = send_rest(fd, &parts[i], &sent);
    if (result == -ENODEV) return result;
    if (result == -EFAULT) faulted = 1;
  }
  return 0;
}

int receive_bytes(int fd, void *destination, size_t length) {
  char scrap[SCRAP_SIZE];
  int fault = 0;
  for (size_t position = 0; position < length;) {
    size_t left = length - position;
    long count = fault ? KERNEL(SYS_recvfrom, fd, scrap, smaller(left, sizeof scrap))
                       : KERNEL(SYS_recvfrom, fd, (uintptr_t)destination + position, left);
    if (count == -EFAULT) fault = -EFAULT;
    if (count <= 0 && count != -EFAULT && count != -EINTR) return -ENODEV;
    if (count > 0) position += (size_t)count;
  }
  return fault;
}
