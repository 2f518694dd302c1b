/* The intercepted functions that others are built on. They behave as libc's functions of the same names. */
#pragma once
#include <poll.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/types.h>

int our_openat(int folder, const char *path, int flags, mode_t mode);
int our_close(int fd);
int our_dup(int fd);
int our_dup2(int fd, int target);
int our_dup3(int fd, int target, int flags);
int our_fcntl(int fd, int command, long argument);

int our_ioctl(int fd, unsigned long number, void *argument);
ssize_t our_read(int fd, void *buffer, size_t length);
ssize_t our_write(int fd, const void *buffer, size_t length);
void *our_mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset);
int our_munmap(void *address, size_t length);

int our_fstat(int fd, struct stat *status);
int our_stat(const char *path, struct stat *status);
int our_lstat(const char *path, struct stat *status);
int our_fstatat(int folder, const char *path, struct stat *status, int flags);
int our_statx(int folder, const char *path, int flags, unsigned mask, struct statx *status);

int our_poll(struct pollfd *fds, nfds_t count, int milliseconds);
int our_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask);
