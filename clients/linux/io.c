/* ioctl, read, write and mmap. */
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "call.h"
#include "calls.h"
#include "descriptor.h"
#include "epoll.h"
#include "hold.h"
#include "inotify.h"
#include "interpose.h"
#include "orders.h"
#include "uevents.h"

static long call_file(int fd, const struct device_file *file, struct header request, const void *payload) {
  request.args[0] = file->id;
  request.args[1] = (KERNEL(SYS_fcntl, fd, F_GETFL) & O_NONBLOCK) != 0;
  long result = call_bridge(&request, payload);
  expect_new_edges(file->id);
  return to_libc(result);
}

/* Linux answers these for any file, before a driver is asked. */
static bool is_about_descriptor(uint32_t number) {
  return number == FIONBIO || number == FIOCLEX || number == FIONCLEX;
}

struct buffer_with_planes {
  struct v4l2_buffer buffer;
  struct v4l2_plane planes[VIDEO_MAX_PLANES];
};

/* Spares a multi-planar QBUF or DQBUF the round trip in which the bridge loads its planes. Returns the length of the
 * copy, or 0 where the bridge has to ask, and to find what is wrong. */
static size_t copy_with_planes(const void *argument, struct buffer_with_planes *copy) {
  if (!is_surely_readable(argument, sizeof copy->buffer)) return 0;
  memcpy(&copy->buffer, argument, sizeof copy->buffer);
  if (!V4L2_TYPE_IS_MULTIPLANAR(copy->buffer.type) || copy->buffer.length > VIDEO_MAX_PLANES) return 0;
  size_t length = copy->buffer.length * sizeof *copy->planes;
  if (length == 0 || !is_surely_readable(copy->buffer.m.planes, length)) return 0;
  memcpy(copy->planes, copy->buffer.m.planes, length);
  return sizeof copy->buffer + length;
}

int our_ioctl(int fd, unsigned long number, void *argument) {
  struct device_file file;
  /* The kernel takes 32 bits, and programs that keep the number in an int extend its sign. */
  uint32_t command = (uint32_t)number;
  if (command == DMA_BUF_IOCTL_SYNC && is_exported(fd)) return 0;
  if (!find_device_file(fd, &file) || is_about_descriptor(command)) return NEXT(ioctl)(fd, number, argument);
  struct header request = {REQUEST_IOCTL, _IOC_DIR(command) & _IOC_WRITE ? _IOC_SIZE(command) : 0,
                           .args = {[2] = command, (int64_t)argument}};
  struct buffer_with_planes copy;
  size_t copied = command == VIDIOC_QBUF || command == VIDIOC_DQBUF ? copy_with_planes(argument, &copy) : 0;
  if (copied == 0) return (int)call_file(fd, &file, request, argument);
  request.args[4] = (int64_t)(copied - request.length);
  request.length = (uint32_t)copied;
  return (int)call_file(fd, &file, request, &copy);
}

static int variadic_ioctl(int fd, unsigned long number, ...) {
  va_list rest;
  va_start(rest, number);
  void *argument = va_arg(rest, void *);
  va_end(rest);
  return our_ioctl(fd, number, argument);
}
EXPORT(ioctl, variadic_ioctl);

static ssize_t transfer(enum request type, int fd, const struct device_file *file, const void *buffer, size_t length) {
  if (file->access != O_RDWR && file->access != (type == REQUEST_READ ? O_RDONLY : O_WRONLY)) return to_libc(-EBADF);
  if ((ssize_t)length < 0) return to_libc(-EFAULT);
  return call_file(fd, file, (struct header){type, .args = {[2] = (int64_t)buffer, (int64_t)length}}, NULL);
}

ssize_t our_read(int fd, void *buffer, size_t length) {
  struct device_file file;
  if (find_device_file(fd, &file)) return transfer(REQUEST_READ, fd, &file, buffer, length);
  if (is_uevent_socket(fd)) return our_recvfrom(fd, buffer, length, 0, NULL, NULL);
  return read_translated(fd, buffer, length);
}
EXPORT(read, our_read);
EXPORT(__read, our_read);

static ssize_t fortified_read(int fd, void *buffer, size_t length, size_t capacity) {
  if (length > capacity) overflow_detected();
  return our_read(fd, buffer, length);
}
EXPORT(__read_chk, fortified_read);

ssize_t our_write(int fd, const void *buffer, size_t length) {
  struct device_file file;
  if (!find_device_file(fd, &file)) return NEXT(write)(fd, buffer, length);
  return transfer(REQUEST_WRITE, fd, &file, buffer, length);
}
EXPORT(write, our_write);
EXPORT(__write, our_write);

/* One call for each part, until one falls short (do_loop_readv_writev). */
static ssize_t transfer_parts(enum request type, int fd, const struct device_file *file, const struct iovec *parts,
                              int count) {
  ssize_t total = 0;
  for (int i = 0; i < count; i++) {
    if (parts[i].iov_len == 0) continue;
    ssize_t moved = transfer(type, fd, file, parts[i].iov_base, parts[i].iov_len);
    if (moved < 0) return total > 0 ? total : moved;
    total += moved;
    if ((size_t)moved < parts[i].iov_len) break;
  }
  return total;
}

ssize_t our_readv(int fd, const struct iovec *parts, int count) {
  struct device_file file;
  if (count >= 0 && is_uevent_socket(fd))
    return receive_uevent(fd, &(struct msghdr){.msg_iov = (struct iovec *)parts, .msg_iovlen = (size_t)count}, 0);
  if (!find_device_file(fd, &file)) return NEXT(readv)(fd, parts, count);
  return transfer_parts(REQUEST_READ, fd, &file, parts, count);
}
EXPORT(readv, our_readv);

ssize_t our_writev(int fd, const struct iovec *parts, int count) {
  struct device_file file;
  if (!find_device_file(fd, &file)) return NEXT(writev)(fd, parts, count);
  return transfer_parts(REQUEST_WRITE, fd, &file, parts, count);
}
EXPORT(writev, our_writev);

/* A node has no position, so these only check theirs. */
static bool is_device_at(int fd, off_t offset) {
  struct device_file file;
  return offset >= 0 && find_device_file(fd, &file);
}

ssize_t our_pread(int fd, void *buffer, size_t length, off_t offset) {
  return is_device_at(fd, offset) ? our_read(fd, buffer, length) : NEXT(pread)(fd, buffer, length, offset);
}
EXPORT_64(pread, our_pread);

static ssize_t fortified_pread(int fd, void *buffer, size_t length, off_t offset, size_t capacity) {
  if (length > capacity) overflow_detected();
  return our_pread(fd, buffer, length, offset);
}
EXPORT(__pread_chk, fortified_pread);
EXPORT(__pread64_chk, fortified_pread);

ssize_t our_pwrite(int fd, const void *buffer, size_t length, off_t offset) {
  return is_device_at(fd, offset) ? our_write(fd, buffer, length) : NEXT(pwrite)(fd, buffer, length, offset);
}
EXPORT_64(pwrite, our_pwrite);

ssize_t our_preadv(int fd, const struct iovec *parts, int count, off_t offset) {
  return is_device_at(fd, offset) ? our_readv(fd, parts, count) : NEXT(preadv)(fd, parts, count, offset);
}
EXPORT_64(preadv, our_preadv);

ssize_t our_pwritev(int fd, const struct iovec *parts, int count, off_t offset) {
  return is_device_at(fd, offset) ? our_writev(fd, parts, count) : NEXT(pwritev)(fd, parts, count, offset);
}
EXPORT_64(pwritev, our_pwritev);

static long map_device(const struct device_file *file, const struct mapping *map) {
  bool writes_file = (map->flags & MAP_SHARED) && (map->protection & PROT_WRITE);
  if (map->length == 0 || map->offset % getpagesize() != 0) return -EINVAL;
  if (file->access == O_WRONLY || (writes_file && file->access != O_RDWR)) return -EACCES;
  struct header request = {REQUEST_MMAP, .args = {file->id, (int64_t)map->address, (int64_t)map->length,
                                                  map->protection, map->flags, map->offset}};
  return call_bridge(&request, NULL);
}

void *our_mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset) {
  struct device_file file;
  if (!(flags & MAP_ANONYMOUS) && find_device_file(fd, &file)) {
    return (void *)to_libc(map_device(&file, &(struct mapping){(uintptr_t)address, length, protection, flags, offset}));
  }
  long result = map_memory((uintptr_t)address, length, protection, flags, fd, offset);
  if (result >= 0 && flags & MAP_FIXED && release_range((uintptr_t)result, length)) notify_bridge(REQUEST_SETTLE);
  return (void *)to_libc(result);
}
EXPORT_64(mmap, our_mmap);

int our_munmap(void *address, size_t length) {
  /* First, since another thread may be given the same addresses as soon as they are free. */
  bool released =
      length > 0 && (uintptr_t)address % (uintptr_t)getpagesize() == 0 && release_range((uintptr_t)address, length);
  long result = unmap_memory((uintptr_t)address, length);
  if (released) notify_bridge(REQUEST_SETTLE);
  return (int)to_libc(result);
}
EXPORT(munmap, our_munmap);
