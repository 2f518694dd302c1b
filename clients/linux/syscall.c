/* libc's syscall(), which libv4l2 uses so as not to be intercepted by its own wrappers. */
#include <fcntl.h>
#include <stdarg.h>

#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "overlay.h"

static long pass_on(long number, const long *a) {
  return to_libc(kernel_call(number, a[0], a[1], a[2], a[3], a[4], a[5]));
}

/* Calls whose first argument is a descriptor. */
static long on_descriptor(long number, const long *a) {
  int fd = (int)a[0];
  if (!is_marked(fd)) return pass_on(number, a);
  switch (number) {
    case SYS_close:
      return our_close(fd);
    case SYS_dup:
      return our_dup(fd);
#ifdef SYS_dup2
    case SYS_dup2:
      return our_dup2(fd, (int)a[1]);
#endif
    case SYS_dup3:
      return our_dup3(fd, (int)a[1], (int)a[2]);
    case SYS_fcntl:
      return our_fcntl(fd, (int)a[1], a[2]);
    case SYS_ioctl:
      return our_ioctl(fd, (unsigned long)a[1], (void *)a[2]);
    case SYS_read:
      return our_read(fd, (void *)a[1], (size_t)a[2]);
    case SYS_write:
      return our_write(fd, (void *)a[1], (size_t)a[2]);
    case SYS_fstat:
      return our_fstat(fd, (void *)a[1]);
    default:
      return pass_on(number, a);
  }
}

/* Allocators open files this way before libc can be asked for anything, so other paths go straight to the kernel. */
static long open_at(int folder, const char *path, int flags, mode_t mode) {
  struct path space;
  if (redirect(folder, path, &space) == path) {
    long fd = KERNEL(SYS_openat, folder, path, flags, mode);
    if (fd != -ENOENT || !redirect_link(folder, path, &space)) return to_libc(fd);
  }
  return our_openat(AT_FDCWD, space.text, flags, mode);
}

static long dispatch(long number, const long *a) {
  switch (number) {
#ifdef SYS_open /* arm64 has only the newer forms. */
    case SYS_open:
      return open_at(AT_FDCWD, (void *)a[0], (int)a[1], (mode_t)a[2]);
    case SYS_stat:
      return our_stat((void *)a[0], (void *)a[1]);
    case SYS_lstat:
      return our_lstat((void *)a[0], (void *)a[1]);
    case SYS_poll:
      return any_marked() ? our_poll((void *)a[0], (nfds_t)a[1], (int)a[2]) : pass_on(number, a);
#endif
    case SYS_openat:
      return open_at((int)a[0], (void *)a[1], (int)a[2], (mode_t)a[3]);
    case SYS_newfstatat:
      return our_fstatat((int)a[0], (void *)a[1], (void *)a[2], (int)a[3]);
    case SYS_statx:
      return our_statx((int)a[0], (void *)a[1], (int)a[2], (unsigned)a[3], (void *)a[4]);
    case SYS_mmap:
      return (long)our_mmap((void *)a[0], (size_t)a[1], (int)a[2], (int)a[3], (int)a[4], a[5]);
    case SYS_munmap:
      return our_munmap((void *)a[0], (size_t)a[1]);
    case SYS_ppoll:
      return any_marked() ? our_ppoll((void *)a[0], (nfds_t)a[1], (void *)a[2], (void *)a[3]) : pass_on(number, a);
    default:
      return on_descriptor(number, a);
  }
}

/* Like libc's, it takes six arguments however many were given. */
__attribute__((no_sanitize("address"))) static long our_syscall(long number, ...) {
  long arguments[6];
  va_list rest;
  va_start(rest, number);
  for (size_t i = 0; i < COUNT(arguments); i++) arguments[i] = va_arg(rest, long);
  va_end(rest);
  return dispatch(number, arguments);
}
EXPORT(syscall, our_syscall);
