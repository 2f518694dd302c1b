/* The intercepted functions that others are built on. They behave as libc's functions of the same names. */
#pragma once
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/types.h>
#include <sys/uio.h>

int our_openat(int folder, const char *path, int flags, mode_t mode);
int our_close(int fd);
int our_dup(int fd);
int our_dup2(int fd, int target);
int our_dup3(int fd, int target, int flags);
int our_fcntl(int fd, int command, long argument);

int our_ioctl(int fd, unsigned long number, void *argument);
ssize_t our_read(int fd, void *buffer, size_t length);
ssize_t our_write(int fd, const void *buffer, size_t length);
ssize_t our_readv(int fd, const struct iovec *parts, int count);
ssize_t our_writev(int fd, const struct iovec *parts, int count);
ssize_t our_pread(int fd, void *buffer, size_t length, off_t offset);
ssize_t our_pwrite(int fd, const void *buffer, size_t length, off_t offset);
ssize_t our_preadv(int fd, const struct iovec *parts, int count, off_t offset);
ssize_t our_pwritev(int fd, const struct iovec *parts, int count, off_t offset);
ssize_t our_recvmsg(int socket, struct msghdr *message, int flags);
void *our_mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset);
int our_munmap(void *address, size_t length);

int our_socket(int domain, int type, int protocol);
int our_bind(int fd, const struct sockaddr *address, socklen_t length);
int our_getsockname(int fd, struct sockaddr *address, socklen_t *length);
int our_setsockopt(int fd, int level, int option, const void *value, socklen_t length);
int our_getsockopt(int fd, int level, int option, void *value, socklen_t *length);
ssize_t our_recvfrom(int fd, void *buffer, size_t length, int flags, struct sockaddr *sender, socklen_t *room);

int our_fstat(int fd, struct stat *status);
int our_stat(const char *path, struct stat *status);
int our_lstat(const char *path, struct stat *status);
int our_fstatat(int folder, const char *path, struct stat *status, int flags);
int our_statx(int folder, const char *path, int flags, unsigned mask, struct statx *status);

int our_fchmod(int fd, mode_t mode);
int our_fchmodat(int folder, const char *path, mode_t mode, int flags);
int our_fchown(int fd, uid_t user, gid_t group);
int our_fchownat(int folder, const char *path, uid_t user, gid_t group, int flags);

int our_fstatfs(int fd, struct statfs *status);
int our_statfs(const char *path, struct statfs *status);
int our_faccessat(int folder, const char *path, int mode, int flags);
ssize_t our_readlinkat(int folder, const char *path, char *target, size_t size);
ssize_t our_getdents(int fd, void *entries, size_t capacity);
int our_add_watch(int fd, const char *path, uint32_t mask);
int our_rm_watch(int fd, int descriptor);
int our_poll(struct pollfd *fds, nfds_t count, int milliseconds);
/* As the system calls, which leave in `timeout` what is left of it. `mask` of pselect6 has an address and a size. */
int kernel_ppoll(struct pollfd *fds, nfds_t count, struct timespec *timeout, const sigset_t *mask);
int kernel_pselect(int end, fd_set *in, fd_set *out, fd_set *urgent, struct timespec *timeout, const sigset_t **mask);
int our_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask);
int our_select(int end, fd_set *in, fd_set *out, fd_set *urgent, struct timeval *timeout);
int our_pselect(int end, fd_set *in, fd_set *out, fd_set *urgent, const struct timespec *timeout, const sigset_t *mask);
int our_epoll_ctl(int epoll, int operation, int fd, struct epoll_event *event);
int our_epoll_pwait(int epoll, struct epoll_event *events, int capacity, int milliseconds, const sigset_t *mask);
int our_epoll_pwait2(int epoll, struct epoll_event *events, int capacity, const struct timespec *timeout,
                     const sigset_t *mask);
