/* The libc functions that the library passes calls on to, as bare system calls. */
#include <fcntl.h>
#include <stdarg.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "../calls.h"
#include "../interpose.h"

#define PASS(type, ...) return (type)to_libc(KERNEL(__VA_ARGS__))

/* The one argument that follows `last`, whether or not it was given. */
#define OPTIONAL(last)                  \
  ({                                    \
    va_list rest;                       \
    va_start(rest, last);               \
    long argument = va_arg(rest, long); \
    va_end(rest);                       \
    argument;                           \
  })

enum { PAGE = 4096 };

int getpagesize(void) { return PAGE; }
int close(int fd) { PASS(int, SYS_close, fd); }
int dup(int fd) { PASS(int, SYS_dup, fd); }
int dup2(int fd, int target) { PASS(int, SYS_dup2, fd, target); }
int dup3(int fd, int target, int flags) { PASS(int, SYS_dup3, fd, target, flags); }
int fcntl(int fd, int command, ...) { PASS(int, SYS_fcntl, fd, command, OPTIONAL(command)); }
int ioctl(int fd, unsigned long number, ...) { PASS(int, SYS_ioctl, fd, number, OPTIONAL(number)); }
int openat(int folder, const char *path, int flags, ...) {
  PASS(int, SYS_openat, folder, path, flags, OPTIONAL(flags));
}
ssize_t read(int fd, void *buffer, size_t length) { PASS(ssize_t, SYS_read, fd, buffer, length); }
ssize_t write(int fd, const void *buffer, size_t length) { PASS(ssize_t, SYS_write, fd, buffer, length); }
ssize_t readv(int fd, const struct iovec *parts, int count) { PASS(ssize_t, SYS_readv, fd, parts, count); }
ssize_t writev(int fd, const struct iovec *parts, int count) { PASS(ssize_t, SYS_writev, fd, parts, count); }
ssize_t recv(int fd, void *buffer, size_t length, int flags) { PASS(ssize_t, SYS_recvfrom, fd, buffer, length, flags); }
ssize_t recvmsg(int fd, struct msghdr *message, int flags) { PASS(ssize_t, SYS_recvmsg, fd, message, flags); }
ssize_t pread(int fd, void *to, size_t length, off_t at) { PASS(ssize_t, SYS_pread64, fd, to, length, at); }
ssize_t pwrite(int fd, const void *from, size_t length, off_t at) { PASS(ssize_t, SYS_pwrite64, fd, from, length, at); }
ssize_t preadv(int fd, const struct iovec *parts, int count, off_t at) {
  PASS(ssize_t, SYS_preadv, fd, parts, count, at);
}
ssize_t pwritev(int fd, const struct iovec *parts, int count, off_t at) {
  PASS(ssize_t, SYS_pwritev, fd, parts, count, at);
}
int fchmod(int fd, mode_t mode) { PASS(int, SYS_fchmod, fd, mode); }
int fchmodat(int folder, const char *path, mode_t mode, int flags) {
  PASS(int, SYS_fchmodat, folder, path, mode, flags);
}
int fchown(int fd, uid_t user, gid_t group) { PASS(int, SYS_fchown, fd, user, group); }
int fchownat(int folder, const char *path, uid_t user, gid_t group, int flags) {
  PASS(int, SYS_fchownat, folder, path, user, group, flags);
}
int munmap(void *address, size_t length) { PASS(int, SYS_munmap, address, length); }
int statfs(const char *path, struct statfs *status) { PASS(int, SYS_statfs, path, status); }
int fstatfs(int fd, struct statfs *status) { PASS(int, SYS_fstatfs, fd, status); }
int clock_gettime(clockid_t clock, struct timespec *time) { PASS(int, SYS_clock_gettime, clock, time); }
int inotify_add_watch(int fd, const char *path, uint32_t mask) { PASS(int, SYS_inotify_add_watch, fd, path, mask); }
int inotify_rm_watch(int fd, int descriptor) { PASS(int, SYS_inotify_rm_watch, fd, descriptor); }
int socket(int domain, int type, int protocol) { PASS(int, SYS_socket, domain, type, protocol); }
int bind(int fd, const struct sockaddr *address, socklen_t length) { PASS(int, SYS_bind, fd, address, length); }
int getsockname(int fd, struct sockaddr *name, socklen_t *length) { PASS(int, SYS_getsockname, fd, name, length); }

int setsockopt(int fd, int level, int option, const void *value, socklen_t length) {
  PASS(int, SYS_setsockopt, fd, level, option, value, length);
}

int getsockopt(int fd, int level, int option, void *value, socklen_t *length) {
  PASS(int, SYS_getsockopt, fd, level, option, value, length);
}

ssize_t recvfrom(int fd, void *buffer, size_t length, int flags, struct sockaddr *sender, socklen_t *room) {
  PASS(ssize_t, SYS_recvfrom, fd, buffer, length, flags, sender, room);
}

void *mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset) {
  PASS(void *, SYS_mmap, address, length, protection, flags, fd, offset);
}

int faccessat(int folder, const char *path, int mode, int flags) {
  PASS(int, flags ? SYS_faccessat2 : SYS_faccessat, folder, path, mode, flags);
}

ssize_t readlinkat(int folder, const char *path, char *target, size_t size) {
  PASS(ssize_t, SYS_readlinkat, folder, path, target, size);
}

int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask) {
  PASS(int, SYS_ppoll, fds, count, timeout, mask, KERNEL_SIGSET_SIZE);
}

int poll(struct pollfd *fds, nfds_t count, int milliseconds) { PASS(int, SYS_poll, fds, count, milliseconds); }

int select(int end, fd_set *in, fd_set *out, fd_set *urgent, struct timeval *timeout) {
  PASS(int, SYS_select, end, in, out, urgent, timeout);
}

int pselect(int end, fd_set *in, fd_set *out, fd_set *urgent, const struct timespec *timeout, const sigset_t *mask) {
  const uintptr_t signals[] = {(uintptr_t)mask, KERNEL_SIGSET_SIZE};
  PASS(int, SYS_pselect6, end, in, out, urgent, timeout, signals);
}

int epoll_ctl(int epoll, int operation, int fd, struct epoll_event *event) {
  PASS(int, SYS_epoll_ctl, epoll, operation, fd, event);
}

int epoll_pwait(int epoll, struct epoll_event *events, int capacity, int milliseconds, const sigset_t *mask) {
  PASS(int, SYS_epoll_pwait, epoll, events, capacity, milliseconds, mask, KERNEL_SIGSET_SIZE);
}

int epoll_wait(int epoll, struct epoll_event *events, int capacity, int milliseconds) {
  return epoll_pwait(epoll, events, capacity, milliseconds, NULL);
}

int sigfillset(sigset_t *set) {
  *(uint64_t *)set = UINT64_MAX;
  return 0;
}

int pthread_sigmask(int how, const sigset_t *set, sigset_t *before) {
  return (int)-KERNEL(SYS_rt_sigprocmask, how, set, before, KERNEL_SIGSET_SIZE);
}

/* What glibc's CMSG_NXTHDR calls. */
struct cmsghdr *next_control(struct msghdr *message, struct cmsghdr *part) __asm__("__cmsg_nxthdr");
struct cmsghdr *next_control(struct msghdr *message, struct cmsghdr *part) {
  char *next = (char *)part + CMSG_ALIGN(part->cmsg_len);
  bool fits = next + sizeof *part <= (char *)message->msg_control + message->msg_controllen;
  return fits && part->cmsg_len >= sizeof *part ? (struct cmsghdr *)next : NULL;
}
