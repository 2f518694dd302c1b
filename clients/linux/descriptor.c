#include "descriptor.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/socket.h>

#include "interpose.h"
#include "link.h"
#include "session.h"

struct marks marks;

void mark(int fd) {
  if (fd < 0) return;
  if (fd < MARKS) marks.bits[fd / WORD_BITS] |= UINT64_C(1) << (fd % WORD_BITS);
  for (int end = marks.end; end <= fd && !atomic_compare_exchange_weak(&marks.end, &end, fd + 1);) continue;
}

bool is_marked(int fd) {
  if (fd < 0 || fd >= marks.end) return false;
  return fd >= MARKS || (marks.bits[fd / WORD_BITS] >> (fd % WORD_BITS) & 1);
}

bool any_marked(void) { return marks.end > 0; }

int next_marked(int fd) {
  while (fd < marks.end && !is_marked(fd)) fd++;
  return fd < marks.end ? fd : -1;
}

int new_device_file(int64_t id, uint32_t major, uint32_t minor, int flags) {
  struct device_file file = {session()->id, id, major, minor, flags & O_ACCMODE};
  int fd = connect_to_bridge(&file, sizeof file);
  if (fd < 0) return fd;
  int result = attach(fd, id);
  if (result < 0) {
    KERNEL(SYS_close, fd);
    return result;
  }
  if (!(flags & O_CLOEXEC)) KERNEL(SYS_fcntl, fd, F_SETFD, 0);
  KERNEL(SYS_fcntl, fd, F_SETFL, flags & (O_NONBLOCK | O_APPEND));
  mark(fd);
  return fd;
}

static bool read_name(int fd, struct device_file *file) {
  struct sockaddr_un address = {0};
  socklen_t length = sizeof address;
  if (!session() || KERNEL(SYS_getsockname, fd, &address, &length) < 0) return false;
  if (address.sun_family != AF_UNIX || length != offsetof(struct sockaddr_un, sun_path) + 1 + sizeof *file)
    return false;
  memcpy(file, address.sun_path + 1, sizeof *file);
  return file->session == session()->id;
}

bool find_device_file(int fd, struct device_file *file) { return is_marked(fd) && read_name(fd, file); }

void adopt(int fd) {
  struct device_file file;
  struct pollfd state = {fd, POLLRDHUP, 0};
  /* Sandboxes such as Chromium's kill a process for getsockname. Ours are shut for reading, which poll can tell. */
  if (KERNEL(SYS_ppoll, &state, 1, &(struct timespec){0}) != 1 || !(state.revents & POLLRDHUP)) return;
  if (!(state.revents & POLLHUP) && read_name(fd, &file)) mark(fd);
}

__attribute__((constructor)) static void adopt_inherited(void) {
  long folder = session() ? KERNEL(SYS_openat, AT_FDCWD, "/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
  if (folder < 0) return;
  _Alignas(struct dirent64) char entries[1024] = "";
  for (long length; (length = KERNEL(SYS_getdents64, folder, entries, sizeof entries)) > 0;) {
    for (long at = 0; at < length; at += ((struct dirent64 *)(entries + at))->d_reclen) {
      const char *digit = ((struct dirent64 *)(entries + at))->d_name;
      int fd = *digit == '.' ? -1 : 0;
      while (fd >= 0 && *digit) fd = fd * 10 + *digit++ - '0';
      adopt(fd);
    }
  }
  KERNEL(SYS_close, folder);
}
