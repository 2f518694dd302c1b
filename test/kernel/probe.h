/* Helpers for probes: small programs that print how a capture node answers. */
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define CAPTURE V4L2_BUF_TYPE_VIDEO_CAPTURE
#define BUFFER(i) \
  { .index = (i), .type = CAPTURE, .memory = V4L2_MEMORY_MMAP }
#define SCENE(name) (printf("\n%s\n", #name), name())

static inline int node(int flags) {
  int fd = open("/dev/video0", O_RDWR | flags);
  if (fd < 0) perror("/dev/video0"), exit(2);
  return fd;
}

static inline void show(const char *step, long result) {
  printf("  %s: %s\n", step, result < 0 ? strerrorname_np(errno) : "ok");
}

static inline void number(const char *step, long value) { printf("  %s: %ld\n", step, value); }

static inline int format(int fd, unsigned long request) {
  struct v4l2_format f = {.type = CAPTURE, .fmt.pix = {.width = 640, .height = 360, .pixelformat = V4L2_PIX_FMT_YUYV}};
  return ioctl(fd, request, &f);
}

static inline int reqbufs(int fd, unsigned count) {
  return ioctl(fd, VIDIOC_REQBUFS,
               &(struct v4l2_requestbuffers){.count = count, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP});
}

static inline int buffer(int fd, unsigned long request, unsigned index) {
  return ioctl(fd, request, &(struct v4l2_buffer)BUFFER(index));
}

static inline int stream(int fd, int on) { return ioctl(fd, on ? VIDIOC_STREAMON : VIDIOC_STREAMOFF, &(int){CAPTURE}); }

static inline void queue_all(int fd) {
  for (unsigned i = 0; buffer(fd, VIDIOC_QBUF, i) == 0; i++) {
  }
}

static inline int priority(int fd, int level) { return ioctl(fd, VIDIOC_S_PRIORITY, &level); }

static inline int brightness(int fd, int value) {
  return ioctl(fd, VIDIOC_S_CTRL, &(struct v4l2_control){V4L2_CID_BRIGHTNESS, value});
}

static inline int subscribe(int fd, unsigned flags) {
  return ioctl(fd, VIDIOC_SUBSCRIBE_EVENT,
               &(struct v4l2_event_subscription){.type = V4L2_EVENT_CTRL, .id = V4L2_CID_BRIGHTNESS, .flags = flags});
}

static inline void state(const char *step, int fd, unsigned index) {
  struct v4l2_buffer b = BUFFER(index);
  if (ioctl(fd, VIDIOC_QUERYBUF, &b) < 0) return show(step, -1);
  printf("  %s: [%s%s%s%s%s ]\n", step, b.flags & V4L2_BUF_FLAG_MAPPED ? " MAPPED" : "",
         b.flags & V4L2_BUF_FLAG_PREPARED ? " PREPARED" : "", b.flags & V4L2_BUF_FLAG_QUEUED ? " QUEUED" : "",
         b.flags & V4L2_BUF_FLAG_DONE ? " DONE" : "", b.flags & V4L2_BUF_FLAG_ERROR ? " ERROR" : "");
}

static inline void ready(const char *step, int fd, short events, int ms) {
  struct pollfd p = {.fd = fd, .events = events};
  poll(&p, 1, ms);
  printf("  %s: [%s%s%s%s ]\n", step, p.revents & POLLIN ? " IN" : "", p.revents & POLLPRI ? " PRI" : "",
         p.revents & POLLERR ? " ERR" : "", p.revents & POLLHUP ? " HUP" : "");
}
