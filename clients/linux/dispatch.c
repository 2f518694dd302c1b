/* supervisor/rules.c says which of these calls a traced program brings here. */
#include "dispatch.h"

#include <fcntl.h>

#include "calls.h"
#include "descriptor.h"
#include "inotify.h"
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
    case SYS_dup:
      return our_dup(fd);
    case SYS_fcntl:
      return our_fcntl(fd, (int)a[1], a[2]);
    case SYS_ioctl:
      return our_ioctl(fd, (unsigned long)a[1], (void *)a[2]);
    case SYS_read:
      return our_read(fd, (void *)a[1], (size_t)a[2]);
    case SYS_write:
      return our_write(fd, (void *)a[1], (size_t)a[2]);
    case SYS_readv:
      return our_readv(fd, (void *)a[1], (int)a[2]);
    case SYS_writev:
      return our_writev(fd, (void *)a[1], (int)a[2]);
    case SYS_pread64:
      return our_pread(fd, (void *)a[1], (size_t)a[2], a[3]);
    case SYS_pwrite64:
      return our_pwrite(fd, (void *)a[1], (size_t)a[2], a[3]);
    case SYS_preadv:
      return our_preadv(fd, (void *)a[1], (int)a[2], a[3]);
    case SYS_pwritev:
      return our_pwritev(fd, (void *)a[1], (int)a[2], a[3]);
    case SYS_fchmod:
      return our_fchmod(fd, (mode_t)a[1]);
    case SYS_fchown:
      return our_fchown(fd, (uid_t)a[1], (gid_t)a[2]);
    case SYS_bind:
      return our_bind(fd, (void *)a[1], (socklen_t)a[2]);
    case SYS_getsockname:
      return our_getsockname(fd, (void *)a[1], (void *)a[2]);
    case SYS_setsockopt:
      return our_setsockopt(fd, (int)a[1], (int)a[2], (void *)a[3], (socklen_t)a[4]);
    case SYS_getsockopt:
      return our_getsockopt(fd, (int)a[1], (int)a[2], (void *)a[3], (void *)a[4]);
    case SYS_recvfrom:
      return our_recvfrom(fd, (void *)a[1], (size_t)a[2], (int)a[3], (void *)a[4], (void *)a[5]);
    case SYS_inotify_rm_watch:
      return our_rm_watch(fd, (int)a[1]);
    default:
      return pass_on(number, a);
  }
}

/* Allocators open files this way before libc can be asked for anything, so other paths go straight to the kernel. */
static long open_at(int folder, const char *path, int flags, mode_t mode) {
  struct path space;
  if (redirect_to_open(folder, path, flags, &space) == path) {
    long fd = KERNEL(SYS_openat, folder, path, flags, mode);
    if (fd != -ENOENT || !redirect_link(folder, path, &space)) return to_libc(fd);
  }
  return our_openat(AT_FDCWD, space.text, flags, mode);
}

/* Calls that take a path, but for those that open it. */
static long on_path(long number, const long *a) {
  struct path space;
  switch (number) {
#ifdef SYS_stat /* arm64 has only the newer forms. */
    case SYS_stat:
      return our_stat((void *)a[0], (void *)a[1]);
    case SYS_lstat:
      return our_lstat((void *)a[0], (void *)a[1]);
    case SYS_access:
      return our_faccessat(AT_FDCWD, (void *)a[0], (int)a[1], 0);
    case SYS_readlink:
      return our_readlinkat(AT_FDCWD, (void *)a[0], (void *)a[1], (size_t)a[2]);
    case SYS_chmod:
      return our_fchmodat(AT_FDCWD, (void *)a[0], (mode_t)a[1], 0);
    case SYS_chown:
    case SYS_lchown:
      return our_fchownat(AT_FDCWD, (void *)a[0], (uid_t)a[1], (gid_t)a[2],
                          number == SYS_chown ? 0 : AT_SYMLINK_NOFOLLOW);
#endif
    case SYS_fchmodat:
      return our_fchmodat((int)a[0], (void *)a[1], (mode_t)a[2], 0);
    case SYS_fchownat:
      return our_fchownat((int)a[0], (void *)a[1], (uid_t)a[2], (gid_t)a[3], (int)a[4]);
    case SYS_newfstatat:
      return our_fstatat((int)a[0], (void *)a[1], (void *)a[2], (int)a[3]);
    case SYS_statx:
      return our_statx((int)a[0], (void *)a[1], (int)a[2], (unsigned)a[3], (void *)a[4]);
    case SYS_statfs:
      return our_statfs((void *)a[0], (void *)a[1]);
    case SYS_faccessat:
    case SYS_faccessat2:
      return our_faccessat((int)a[0], (void *)a[1], (int)a[2], number == SYS_faccessat ? 0 : (int)a[3]);
    case SYS_readlinkat:
      return our_readlinkat((int)a[0], (void *)a[1], (void *)a[2], (size_t)a[3]);
    case SYS_inotify_add_watch:
      return our_add_watch((int)a[0], (void *)a[1], (uint32_t)a[2]);
    case SYS_chdir:
    case SYS_getxattr:
    case SYS_lgetxattr:
    case SYS_listxattr:
    case SYS_llistxattr:
      return to_libc(KERNEL(number, redirect(AT_FDCWD, (void *)a[0], &space), a[1], a[2], a[3]));
    default:
      return on_descriptor(number, a);
  }
}

/* Calls that matter only once the program has had a descriptor of ours. */
static long with_devices(long number, const long *a) {
  switch (number) {
#ifdef SYS_poll
    case SYS_dup2:
      return our_dup2((int)a[0], (int)a[1]);
    case SYS_poll:
      return our_poll((void *)a[0], (nfds_t)a[1], (int)a[2]);
    case SYS_select:
      return our_select((int)a[0], (void *)a[1], (void *)a[2], (void *)a[3], (void *)a[4]);
#endif
    case SYS_close:
      return our_close((int)a[0]);
    case SYS_dup3:
      return our_dup3((int)a[0], (int)a[1], (int)a[2]);
    case SYS_ppoll:
      return kernel_ppoll((void *)a[0], (nfds_t)a[1], (void *)a[2], (void *)a[3]);
    case SYS_pselect6:
      return kernel_pselect((int)a[0], (void *)a[1], (void *)a[2], (void *)a[3], (void *)a[4], (void *)a[5]);
    case SYS_epoll_ctl:
      return our_epoll_ctl((int)a[0], (int)a[1], (int)a[2], (void *)a[3]);
    default:
      return on_path(number, a);
  }
}

long dispatch(long number, const long *a) {
  switch (number) {
#ifdef SYS_open
    case SYS_open:
      return open_at(AT_FDCWD, (void *)a[0], (int)a[1], (mode_t)a[2]);
    case SYS_creat:
      return open_at(AT_FDCWD, (void *)a[0], O_CREAT | O_WRONLY | O_TRUNC, (mode_t)a[1]);
    case SYS_inotify_init:
      return new_marked_inotify(0);
    case SYS_epoll_wait:
      return our_epoll_pwait((int)a[0], (void *)a[1], (int)a[2], (int)a[3], NULL);
#endif
    case SYS_openat:
      return open_at((int)a[0], (void *)a[1], (int)a[2], (mode_t)a[3]);
    case SYS_inotify_init1:
      return new_marked_inotify((int)a[0]);
    case SYS_fstat:
      return our_fstat((int)a[0], (void *)a[1]);
    case SYS_fstatfs:
      return our_fstatfs((int)a[0], (void *)a[1]);
    case SYS_getdents64:
      return our_getdents((int)a[0], (void *)a[1], (size_t)a[2]);
    case SYS_mmap:
      return (long)our_mmap((void *)a[0], (size_t)a[1], (int)a[2], (int)a[3], (int)a[4], a[5]);
    case SYS_munmap:
      return our_munmap((void *)a[0], (size_t)a[1]);
    case SYS_socket:
      return our_socket((int)a[0], (int)a[1], (int)a[2]);
    case SYS_recvmsg:
      return our_recvmsg((int)a[0], (void *)a[1], (int)a[2]);
    /* Another thread may add the first device while this one waits. */
    case SYS_epoll_pwait:
      return our_epoll_pwait((int)a[0], (void *)a[1], (int)a[2], (int)a[3], (void *)a[4]);
    case SYS_epoll_pwait2:
      return our_epoll_pwait2((int)a[0], (void *)a[1], (int)a[2], (void *)a[3], (void *)a[4]);
    default:
      return any_marked() ? with_devices(number, a) : on_path(number, a);
  }
}
