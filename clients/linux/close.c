/* Closing, copying and passing descriptors. */
#include <fcntl.h>
#include <stdarg.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "call.h"
#include "calls.h"
#include "descriptor.h"
#include "epoll.h"
#include "hold.h"
#include "inotify.h"
#include "interpose.h"
#include "uevents.h"

/* Linux sets it in every open of a 64-bit program, for which libc's O_LARGEFILE is 0. */
#ifdef __x86_64__
enum { KERNEL_LARGEFILE = 0100000 };
#else
enum { KERNEL_LARGEFILE = 0400000 };
#endif

static bool is_ours(int fd) {
  struct device_file file;
  return find_device_file(fd, &file) || is_exported(fd);
}

/* On Linux a device is free again by the time that close returns. */
static void settle(void) {
  release_closed_exports();
  notify_bridge(REQUEST_SETTLE);
}

int our_close(int fd) {
  bool ours = is_ours(fd);
  forget_epoll(fd);
  forget_dev_watch(fd);
  int result = NEXT(close)(fd);
  if (ours) settle();
  return result;
}
EXPORT(close, our_close);
EXPORT(__close, our_close);

static int copied(int fd, int copy) {
  if (is_marked(fd)) mark(copy);
  copy_dev_watch(fd, copy);
  return copy;
}

int our_dup(int fd) { return copied(fd, NEXT(dup)(fd)); }
EXPORT(dup, our_dup);

int our_dup3(int fd, int target, int flags) {
  bool replaces_ours = is_ours(target);
  int result = copied(fd, NEXT(dup3)(fd, target, flags));
  if (result >= 0 && replaces_ours) settle();
  return result;
}
EXPORT(dup3, our_dup3);

int our_dup2(int fd, int target) { return fd == target ? NEXT(dup2)(fd, target) : our_dup3(fd, target, 0); }
EXPORT(dup2, our_dup2);

int our_fcntl(int fd, int command, long argument) {
  struct device_file file;
  int result = NEXT(fcntl)(fd, command, argument);
  if (command == F_DUPFD || command == F_DUPFD_CLOEXEC) return copied(fd, result);
  if (command != F_GETFL || !find_device_file(fd, &file)) return result;
  return (result & ~O_ACCMODE) | (int)file.access | (file.major ? KERNEL_LARGEFILE : 0);
}

static int variadic_fcntl(int fd, int command, ...) {
  va_list rest;
  va_start(rest, command);
  long argument = va_arg(rest, long);
  va_end(rest);
  return our_fcntl(fd, command, argument);
}
EXPORT_64(fcntl, variadic_fcntl);

ssize_t our_recvmsg(int socket, struct msghdr *message, int flags) {
  if (is_uevent_socket(socket)) return receive_uevent(socket, message, flags);
  ssize_t result = NEXT(recvmsg)(socket, message, flags);
  if (result < 0) return result;
  for (struct cmsghdr *part = CMSG_FIRSTHDR(message); part; part = CMSG_NXTHDR(message, part)) {
    if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS) continue;
    for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= part->cmsg_len; at += sizeof(int)) {
      int fd = -1;
      memcpy(&fd, CMSG_DATA(part) + at, sizeof fd);
      adopt(fd);
    }
  }
  return result;
}
EXPORT(recvmsg, our_recvmsg);
