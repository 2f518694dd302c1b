/* open and fopen, in all their forms. */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "call.h"
#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "overlay.h"
#include "words.h"

/* An attribute that can be written, and whose value may have changed on the server. */
static long open_attribute(const char *path, mode_t mode, int flags) {
  if ((flags & O_ACCMODE) != O_WRONLY && !(mode & S_IRUSR)) return -EACCES;
  if ((flags & O_ACCMODE) != O_RDONLY || strstr(path, "dev_debug")) notify_bridge(REQUEST_REFRESH);
  if ((flags & O_ACCMODE) == O_RDONLY) return KERNEL(SYS_openat, AT_FDCWD, path, flags & ~(O_CREAT | O_TRUNC));
  return call_bridge(&(struct header){REQUEST_ATTRIBUTE, (uint32_t)strlen(path), {flags}}, path);
}

static long open_node(const char *path, dev_t number, int flags) {
  int access = flags & O_ACCMODE;
  long result =
      KERNEL(SYS_faccessat, AT_FDCWD, path, (access == O_WRONLY ? 0 : R_OK) | (access == O_RDONLY ? 0 : W_OK));
  if (result < 0) return result;
  if (flags & O_DIRECT) return -EINVAL;
  struct header request = {REQUEST_OPEN,
                           (uint32_t)strnlen(program_invocation_short_name, NAME_MAX),
                           {major(number), minor(number), flags, KERNEL(SYS_getpid, 0)}};
  return call_bridge(&request, program_invocation_short_name);
}

static long open_in_overlay(const char *path, int flags) {
  struct stat status = {0};
  long result = KERNEL(SYS_newfstatat, AT_FDCWD, path, &status, flags & O_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0);
  if (result < 0) return result == -ENOENT && flags & O_CREAT ? -EACCES : result;
  if (flags & O_CREAT && flags & O_EXCL) return -EEXIST;
  if (flags & (O_PATH | O_DIRECTORY)) return KERNEL(SYS_openat, AT_FDCWD, path, flags & ~(O_CREAT | O_TRUNC));
  if (show_as_node(&status)) return open_node(path, status.st_rdev, flags);
  if (is_live_attribute(strrchr(path, '/') + 1)) {
    /* A writer that ended a moment ago must be gone already. */
    notify_bridge(REQUEST_SETTLE);
    notify_bridge(REQUEST_REFRESH);
  }
  if (S_ISREG(status.st_mode) && status.st_mode & S_IWUSR) return open_attribute(path, status.st_mode, flags);
  if ((flags & O_ACCMODE) != O_RDONLY || flags & O_TRUNC) return -EACCES;
  return KERNEL(SYS_openat, AT_FDCWD, path, flags & ~O_CREAT);
}

int our_openat(int folder, const char *path, int flags, mode_t mode) {
  struct path space;
  const char *ours = redirect_to_open(folder, path, flags, &space);
  if (ours == path) {
    int fd = NEXT(openat)(folder, path, flags, mode);
    if (fd >= 0 || errno != ENOENT || !(ours = redirect_link(folder, path, &space))) return fd;
  }
  return (int)to_libc(open_in_overlay(ours, flags));
}

static bool takes_mode(int flags) { return flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE; }

static int variadic_openat(int folder, const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  mode_t mode = takes_mode(flags) ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return our_openat(folder, path, flags, mode);
}
EXPORT_64(openat, variadic_openat);

static int variadic_open(const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  mode_t mode = takes_mode(flags) ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return our_openat(AT_FDCWD, path, flags, mode);
}
EXPORT_64(open, variadic_open);
EXPORT_64(__open, variadic_open);

static int fortified_openat(int folder, const char *path, int flags) {
  if (takes_mode(flags)) overflow_detected();
  return our_openat(folder, path, flags, 0);
}
EXPORT(__openat_2, fortified_openat);
EXPORT(__openat64_2, fortified_openat);

static int fortified_open(const char *path, int flags) { return fortified_openat(AT_FDCWD, path, flags); }
EXPORT(__open_2, fortified_open);
EXPORT(__open64_2, fortified_open);

static int our_creat(const char *path, mode_t mode) {
  return our_openat(AT_FDCWD, path, O_CREAT | O_WRONLY | O_TRUNC, mode);
}
EXPORT_64(creat, our_creat);

static ssize_t read_stream(void *fd, char *buffer, size_t length) { return our_read((int)(long)fd, buffer, length); }

/* stdio takes a short count for an error, where it would go on writing to a descriptor. */
static ssize_t write_stream(void *fd, const char *buffer, size_t length) {
  size_t written = 0;
  while (written < length) {
    ssize_t count = our_write((int)(long)fd, buffer + written, length - written);
    if (count <= 0) break;
    written += (size_t)count;
  }
  return (ssize_t)written;
}

static int seek_stream(void *fd, off64_t *offset, int whence) {
  *offset = to_libc(KERNEL(SYS_lseek, fd, *offset, whence));
  return *offset < 0 ? -1 : 0;
}

static int close_stream(void *fd) { return our_close((int)(long)fd); }

/* An ordinary stream reads and writes inside libc, where nothing can be intercepted. */
static FILE *our_fdopen(int fd, const char *mode) {
  struct device_file file;
  if (!find_device_file(fd, &file)) return NEXT(fdopen)(fd, mode);
  FILE *stream = fopencookie((void *)(long)fd, mode,
                             (cookie_io_functions_t){read_stream, write_stream, seek_stream, close_stream});
  if (stream) stream->_fileno = fd;
  return stream;
}
EXPORT(fdopen, our_fdopen);

static int flags_of(const char *mode) {
  int access = mode[0] == 'r' ? O_RDONLY : O_WRONLY;
  return (strchr(mode, '+') ? O_RDWR : access) | (strchr(mode, 'e') ? O_CLOEXEC : 0);
}

static FILE *our_fopen(const char *path, const char *mode) {
  struct path space;
  const char *ours = redirect_followed(AT_FDCWD, path, &space);
  if (ours == path) {
    FILE *stream = NEXT(fopen)(path, mode);
    if (stream || errno != ENOENT || !(ours = redirect_link(AT_FDCWD, path, &space))) return stream;
  }
  int fd = (int)to_libc(open_in_overlay(ours, flags_of(mode)));
  if (fd < 0) return NULL;
  FILE *stream = our_fdopen(fd, mode);
  if (!stream) KERNEL(SYS_close, fd);
  return stream;
}
EXPORT_64(fopen, our_fopen);
