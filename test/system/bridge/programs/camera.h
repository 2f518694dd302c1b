/* What the test programs share. They hold for a real camera too, and are run on one by `npm run conformance`. */
#pragma once
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define NODE "/dev/video0"
#define CAPTURE V4L2_BUF_TYPE_VIDEO_CAPTURE
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static inline void check(bool holds, const char *text, const char *file, int line) {
  if (holds) return;
  (void)fprintf(stderr, "%s:%d: %s does not hold (errno: %s)\n", file, line, text, strerrorname_np(errno));
  abort();
}

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define FAILS(call, error) CHECK((long)(call) == -1 && errno == (error))

static inline int open_camera(int flags) {
  int fd = open(NODE, O_RDWR | flags);
  CHECK(fd >= 0);
  return fd;
}

static inline int request_buffers(int fd, unsigned count, unsigned memory) {
  return ioctl(fd, VIDIOC_REQBUFS, &(struct v4l2_requestbuffers){.count = count, .type = CAPTURE, .memory = memory});
}

static inline struct v4l2_buffer buffer_at(unsigned index) {
  return (struct v4l2_buffer){.index = index, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP};
}

static inline int stream(int fd, unsigned long on_or_off) { return ioctl(fd, on_or_off, &(int){CAPTURE}); }

static inline int export_buffer(int fd, unsigned index) {
  struct v4l2_exportbuffer exported = {.type = CAPTURE, .index = index, .flags = O_RDWR | O_CLOEXEC};
  return ioctl(fd, VIDIOC_EXPBUF, &exported) < 0 ? -1 : exported.fd;
}

static inline int set_brightness(int fd, int value) {
  return ioctl(fd, VIDIOC_S_CTRL, &(struct v4l2_control){V4L2_CID_BRIGHTNESS, value});
}

static inline int poll_one(int fd, int events, int milliseconds) {
  struct pollfd entry = {fd, (short)events, 0};
  return poll(&entry, 1, milliseconds) < 0 ? -1 : entry.revents;
}
