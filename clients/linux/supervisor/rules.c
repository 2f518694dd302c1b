/* Each call that ../dispatch.c has a function for needs a rule here. */
#include "rules.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../descriptor.h"
#include "../kernel.h"
#include "../uevents.h"
#include "../words.h"

/* Most paths are shorter, and a longer read could cross into a page that is not there. */
enum { FIRST_READ = 256 };

bool read_path(const struct space *space, uint64_t address, char *path) {
  return memchr(path, 0, peek(space, address, path, FIRST_READ)) ||
         memchr(path, 0, peek(space, address, path, PATH_MAX));
}

bool name_from_outside(pid_t thread, int folder, const char *path, char *name) {
  char start[sizeof "fd/-2147483648"] = "root";
  if (path[0] != '/') (void)snprintf(start, sizeof start, folder == AT_FDCWD ? "cwd" : "fd/%d", folder);
  return snprintf(name, PATH_MAX, "/proc/%d/%s%s%s", thread, start, *path ? "/" : "", path) < PATH_MAX;
}

static int marks_end(const struct space *space) {
  int end = 0;
  peek(space, space->addresses.marks + offsetof(struct marks, end), &end, sizeof end);
  return end;
}

static bool has_mark(const struct space *space, uint64_t argument) {
  int fd = (int)argument;
  if (fd < 0 || fd >= MARKS) return fd >= 0 && marks_end(space) > fd;
  uint64_t word = 0;
  peek(space, space->addresses.marks + offsetof(struct marks, bits) + fd / WORD_BITS * sizeof word, &word, sizeof word);
  return word >> (fd % WORD_BITS) & 1;
}

/* An empty path means the descriptor, and a link of the user's own may lead to a node. */
static bool may_be_ours(const struct space *space, pid_t thread, int folder, uint64_t address) {
  char path[PATH_MAX];
  char name[PATH_MAX];
  char target = 0;
  if (!read_path(space, address, path)) return !address && has_mark(space, (uint64_t)folder);
  return !*path || looks_ours(path) || (strstr(path, "/fd/") && marks_end(space) > 0) ||
         (name_from_outside(thread, folder, path, name) && readlink(name, &target, 1) > 0);
}

static bool takes_descriptors(const struct space *space, uint64_t address) {
  struct msghdr message = {0};
  peek(space, address, &message, sizeof message);
  return message.msg_control && message.msg_controllen > 0;
}

bool needs_stub(const struct space *space, const struct entry *entry) {
  const uint64_t *a = entry->arguments;
  switch (entry->number) {
    case SYS_open:
    case SYS_creat:
    case SYS_stat:
    case SYS_lstat:
    case SYS_statfs:
    case SYS_access:
    case SYS_readlink:
    case SYS_chmod:
    case SYS_chown:
    case SYS_lchown:
    case SYS_chdir:
    case SYS_getxattr:
    case SYS_lgetxattr:
    case SYS_listxattr:
    case SYS_llistxattr:
      return may_be_ours(space, entry->thread, AT_FDCWD, a[0]);
    case SYS_openat:
    case SYS_newfstatat:
    case SYS_statx:
    case SYS_faccessat:
    case SYS_faccessat2:
    case SYS_fchmodat:
    case SYS_fchownat:
    case SYS_readlinkat:
      return may_be_ours(space, entry->thread, (int)a[0], a[1]);
    case SYS_socket:
      return asks_for_uevents((int)a[0], (int)a[2]);
    case SYS_bind:
    case SYS_getsockname:
    case SYS_setsockopt:
    case SYS_getsockopt:
    case SYS_recvfrom:
    case SYS_inotify_rm_watch:
    case SYS_dup:
    case SYS_fcntl:
    case SYS_ioctl:
    case SYS_read:
    case SYS_readv:
    case SYS_write:
    case SYS_writev:
    case SYS_pread64:
    case SYS_pwrite64:
    case SYS_preadv:
    case SYS_pwritev:
    case SYS_fchmod:
    case SYS_fchown:
      return has_mark(space, a[0]);
    case SYS_inotify_init1:
      return !(a[0] & O_NONBLOCK);
    case SYS_epoll_ctl:
      return has_mark(space, a[2]);
    case SYS_mmap:
      return a[3] & MAP_FIXED ? marks_end(space) > 0 : !(a[3] & MAP_ANONYMOUS) && has_mark(space, a[4]);
    case SYS_close:
    case SYS_dup2:
    case SYS_dup3:
    case SYS_munmap:
    case SYS_poll:
    case SYS_ppoll:
    case SYS_select:
    case SYS_pselect6:
    case SYS_epoll_wait:
    case SYS_epoll_pwait:
    case SYS_epoll_pwait2:
      return marks_end(space) > 0;
    case SYS_recvmsg:
      return has_mark(space, a[0]) || takes_descriptors(space, a[1]);
    case SYS_fstat:
    case SYS_fstatfs:
    case SYS_getdents64:
    case SYS_inotify_init:
    case SYS_inotify_add_watch:
      return true;
    default:
      return false;
  }
}
