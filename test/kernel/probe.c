/* How Linux treats priorities, queue ownership, buffers, read() and events.
 *   cc -D_GNU_SOURCE probe.c -o probe && ./run ./probe > probe.expected */
#include "probe.h"

static void priorities(void) {
  int a = node(0), b = node(0), level;
  ioctl(a, VIDIOC_G_PRIORITY, &level), number("default priority", level);
  show("a takes RECORD", priority(a, V4L2_PRIORITY_RECORD));
  ioctl(b, VIDIOC_G_PRIORITY, &level), number("priority that b sees", level);
  show("b TRY_FMT", format(b, VIDIOC_TRY_FMT));
  show("b S_FMT", format(b, VIDIOC_S_FMT));
  show("b S_CTRL", brightness(b, 128));
  show("b REQBUFS", reqbufs(b, 4));
  show("b takes RECORD", priority(b, V4L2_PRIORITY_RECORD));
  show("a takes UNSET", priority(a, V4L2_PRIORITY_UNSET));
  close(a);
  show("b S_FMT once a has closed", format(b, VIDIOC_S_FMT));
  close(b);
}

static void ownership(void) {
  int a = node(O_NONBLOCK), b = node(O_NONBLOCK);
  show("STREAMON with no buffers", stream(a, 1));
  show("a REQBUFS", reqbufs(a, 4));
  show("a S_FMT", format(a, VIDIOC_S_FMT));
  show("b REQBUFS 0", reqbufs(b, 0));
  show("b QUERYBUF", buffer(b, VIDIOC_QUERYBUF, 0));
  show("b QBUF", buffer(b, VIDIOC_QBUF, 0));
  show("b STREAMOFF", stream(b, 0));
  show("b read", read(b, (char[16]){0}, 16));
  show("a REQBUFS 0", reqbufs(a, 0));
  show("b REQBUFS", reqbufs(b, 4));
  close(b);
  show("a REQBUFS once b has closed", reqbufs(a, 4));
  close(a);
}

static void buffers(void) {
  int fd = node(O_NONBLOCK);
  struct v4l2_buffer b = BUFFER(0);
  reqbufs(fd, 4);
  state("new", fd, 0);
  ioctl(fd, VIDIOC_QUERYBUF, &b);
  void *map = mmap(NULL, b.length, PROT_READ, MAP_SHARED, fd, b.m.offset);
  state("mapped", fd, 0);
  show("PREPARE_BUF", buffer(fd, VIDIOC_PREPARE_BUF, 0));
  state("prepared", fd, 0);
  queue_all(fd);
  state("queued", fd, 0);
  show("QBUF twice", buffer(fd, VIDIOC_QBUF, 0));
  show("QBUF out of range", buffer(fd, VIDIOC_QBUF, 99));
  show("DQBUF before STREAMON", buffer(fd, VIDIOC_DQBUF, 0));
  ready("poll before STREAMON", fd, POLLIN, 0);
  show("STREAMON", stream(fd, 1));
  show("REQBUFS while streaming", reqbufs(fd, 0));
  ready("poll", fd, POLLIN, 5000);
  state("filled", fd, 0);
  ioctl(fd, VIDIOC_DQBUF, &b), number("first index", b.index), number("first sequence", b.sequence);
  state("dequeued", fd, 0);
  show("STREAMOFF", stream(fd, 0));
  state("another after STREAMOFF", fd, 1);
  ready("poll after STREAMOFF", fd, POLLIN, 0);
  show("REQBUFS 0 while mapped", reqbufs(fd, 0));
  munmap(map, b.length);
  close(fd);
}

static void reading(void) {
  int a = node(0), b = node(0);
  static char frame[1 << 20];
  format(a, VIDIOC_S_FMT);
  number("short read", read(a, frame, 1000));
  number("rest of the frame", read(a, frame, sizeof frame));
  show("REQBUFS after read", reqbufs(a, 4));
  show("S_FMT after read", format(a, VIDIOC_S_FMT));
  show("b read", read(b, frame, 1000));
  show("write", write(a, frame, 1000));
  close(a), close(b);
}

static void events(void) {
  int a = node(O_NONBLOCK), b = node(0);
  struct v4l2_event e;
  show("subscribe", subscribe(a, 0));
  show("DQEVENT with none", ioctl(a, VIDIOC_DQEVENT, &e));
  brightness(a, 10);
  ready("after its own change", a, POLLPRI, 0);
  brightness(b, 20), brightness(b, 30);
  ready("after two changes by b", a, POLLPRI, 0);
  ioctl(a, VIDIOC_DQEVENT, &e);
  number("value", e.u.ctrl.value), number("pending", e.pending), number("sequence", e.sequence);
  brightness(b, 128);
  close(a), close(b);
}

int main(void) { SCENE(priorities), SCENE(ownership), SCENE(buffers), SCENE(reading), SCENE(events); }
