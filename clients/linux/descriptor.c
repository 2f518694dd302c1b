#include "descriptor.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "interpose.h"
#include "link.h"
#include "session.h"

/* Linux's default for fs.nr_open. Higher numbers count as marked. */
enum { MARKS = 1 << 20, WORD_BITS = 64 };

static _Atomic uint64_t marks[MARKS / WORD_BITS];
static atomic_int marks_end;

void mark(int fd) {
  if (fd < 0) return;
  if (fd < MARKS) marks[fd / WORD_BITS] |= UINT64_C(1) << (fd % WORD_BITS);
  for (int end = marks_end; end <= fd && !atomic_compare_exchange_weak(&marks_end, &end, fd + 1);) continue;
}

bool is_marked(int fd) {
  if (fd < 0 || fd >= marks_end) return false;
  return fd >= MARKS || (marks[fd / WORD_BITS] >> (fd % WORD_BITS) & 1);
}

bool any_marked(void) { return marks_end > 0; }

int next_marked(int fd) {
  while (fd < marks_end && !is_marked(fd)) fd++;
  return fd < marks_end ? fd : -1;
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
  int saved_errno = errno;
  DIR *open_files = session() ? NEXT(opendir)("/proc/self/fd") : NULL;
  if (open_files) {
    for (struct dirent *entry; (entry = NEXT(readdir)(open_files));) adopt((int)strtol(entry->d_name, NULL, 10));
    NEXT(closedir)(open_files);
  }
  errno = saved_errno;
}
