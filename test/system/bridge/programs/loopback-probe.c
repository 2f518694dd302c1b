/* Prints what a v4l2loopback node with exclusive_caps=1 answers, as a writer and a reader come and go.
 *   loopback-probe [NODE [careless]] */
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

enum { WIDTH = 64, HEIGHT = 48, SIZE = WIDTH * HEIGHT * 2, PATIENCE = 10000, SILENCE = 100, MOST_BUFFERS = 4 };
enum { KEEP_FORMAT = V4L2_CID_USER_BASE | 0xf000, SUSTAIN_FRAMERATE, TIMEOUT };
enum { CAPTURE = V4L2_BUF_TYPE_VIDEO_CAPTURE, OUTPUT = V4L2_BUF_TYPE_VIDEO_OUTPUT };

static const char *node;

static const char *outcome(long result) { return result < 0 ? strerrorname_np(errno) : "ok"; }

static int open_attribute(const char *name, int flags) {
  char path[128];
  if (snprintf(path, sizeof path, "/sys/devices/virtual/video4linux%s/%s", strrchr(node, '/'), name) < 0) return -1;
  return open(path, flags);
}

static void show(const char *name) {
  char text[64] = "";
  int fd = open_attribute(name, O_RDONLY);
  const char *result = outcome(fd < 0 ? fd : read(fd, text, sizeof text - 1));
  printf("%s: %s '%.*s'\n", name, result, (int)strcspn(text, "\n"), text);
  if (fd >= 0) close(fd);
}

static void store(const char *name, const char *text) {
  int fd = open_attribute(name, O_WRONLY);
  printf("%s < %s: %s\n", name, text, outcome(fd < 0 ? fd : write(fd, text, strlen(text))));
  if (fd >= 0) close(fd);
  show(name);
}

static void format(int fd, const char *name, unsigned long request, unsigned type, unsigned fourcc, unsigned width) {
  struct v4l2_format format = {.type = type, .fmt.pix = {.width = width, .height = HEIGHT, .pixelformat = fourcc}};
  const struct v4l2_pix_format *pix = &format.fmt.pix;
  if (ioctl(fd, request, &format) < 0)
    printf("%s %u: %s\n", name, type, outcome(-1));
  else
    printf("%s %u: %.4s %ux%u %u %u\n", name, type, (const char *)&pix->pixelformat, pix->width, pix->height,
           pix->bytesperline, pix->sizeimage);
}

static void survey(const char *when) {
  struct v4l2_capability caps = {0};
  struct v4l2_input input = {0};
  struct v4l2_output output = {0};
  int fd = open(node, O_RDWR);
  printf("== %s\nQUERYCAP: %s", when, outcome(ioctl(fd, VIDIOC_QUERYCAP, &caps)));
  printf(" %s, %s, %s, %x %x\n", caps.driver, caps.card, caps.bus_info, caps.capabilities, caps.device_caps);
  printf("ENUMINPUT: %s '%s'\n", outcome(ioctl(fd, VIDIOC_ENUMINPUT, &input)), input.name);
  printf("ENUMOUTPUT: %s '%s'\n", outcome(ioctl(fd, VIDIOC_ENUMOUTPUT, &output)), output.name);
  for (unsigned type = CAPTURE; type <= OUTPUT; type++) {
    struct v4l2_fmtdesc listed = {.type = type};
    while (ioctl(fd, VIDIOC_ENUM_FMT, &listed) == 0) listed.index++;
    printf("ENUM_FMT %u: %u formats\n", type, listed.index);
    format(fd, "G_FMT", VIDIOC_G_FMT, type, 0, 0);
    format(fd, "TRY_FMT", VIDIOC_TRY_FMT, type, V4L2_PIX_FMT_YUV420, 2 * WIDTH);
  }
  struct v4l2_frmsizeenum sizes = {.pixel_format = V4L2_PIX_FMT_YUYV};
  printf("ENUM_FRAMESIZES: %s", outcome(ioctl(fd, VIDIOC_ENUM_FRAMESIZES, &sizes)));
  printf(" %u %u %u\n", sizes.type, sizes.discrete.width, sizes.discrete.height);
  close(fd);
  show("format");
  show("state");
}

static void set(int fd, unsigned id, int value) {
  printf("S_CTRL %x %d: %s\n", id, value, outcome(ioctl(fd, VIDIOC_S_CTRL, &(struct v4l2_control){id, value})));
}

static void send_frame(int fd, int level, size_t length) {
  static char frame[SIZE];
  memset(frame, level, sizeof frame);
  printf("write: %zd\n", write(fd, frame, length));
}

static void receive(int fd, unsigned char *const *memory, int patience) {
  struct v4l2_buffer buffer = {.type = CAPTURE, .memory = V4L2_MEMORY_MMAP};
  printf("poll: %d, ", poll(&(struct pollfd){fd, POLLIN, 0}, 1, patience));
  if (ioctl(fd, VIDIOC_DQBUF, &buffer) < 0) {
    printf("DQBUF: %s\n", outcome(-1));
    return;
  }
  printf("DQBUF: %u bytes of %u", buffer.bytesused, memory[buffer.index] ? memory[buffer.index][0] : -1);
  printf(", QBUF: %s\n", outcome(ioctl(fd, VIDIOC_QBUF, &buffer)));
}

static unsigned map_buffers(int fd, unsigned type, unsigned char **memory) {
  struct v4l2_requestbuffers request = {.count = MOST_BUFFERS, .type = type, .memory = V4L2_MEMORY_MMAP};
  printf("REQBUFS %u: %s", type, outcome(ioctl(fd, VIDIOC_REQBUFS, &request)));
  printf(" %u\n", request.count);
  for (unsigned index = 0; index < request.count; index++) {
    struct v4l2_buffer buffer = {.index = index, .type = type, .memory = V4L2_MEMORY_MMAP};
    printf("QUERYBUF: %s\n", outcome(ioctl(fd, VIDIOC_QUERYBUF, &buffer)));
    void *mapping = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, buffer.m.offset);
    memory[index] = mapping == MAP_FAILED ? NULL : mapping;
  }
  return request.count;
}

/* The writer takes buffers that it never queued, and the reader never queues one. */
static void stream_carelessly(void) {
  unsigned char *written[MOST_BUFFERS] = {0};
  unsigned char *captured[MOST_BUFFERS] = {0};
  int writer = open(node, O_RDWR);
  format(writer, "S_FMT", VIDIOC_S_FMT, OUTPUT, V4L2_PIX_FMT_YUYV, WIDTH);
  map_buffers(writer, OUTPUT, written);
  printf("STREAMON: %s\n", outcome(ioctl(writer, VIDIOC_STREAMON, &(int){OUTPUT})));
  int reader = open(node, O_RDWR);
  map_buffers(reader, CAPTURE, captured);
  printf("STREAMON: %s\n", outcome(ioctl(reader, VIDIOC_STREAMON, &(int){CAPTURE})));
  for (int level = 5; level < 8; level++) {
    struct v4l2_buffer buffer = {.type = OUTPUT, .memory = V4L2_MEMORY_MMAP};
    printf("DQBUF: %s", outcome(ioctl(writer, VIDIOC_DQBUF, &buffer)));
    if (written[buffer.index]) memset(written[buffer.index], level, SIZE);
    buffer.bytesused = SIZE;
    printf(", QBUF: %s", outcome(ioctl(writer, VIDIOC_QBUF, &buffer)));
    buffer.type = CAPTURE;
    printf(", DQBUF: %s", outcome(ioctl(reader, VIDIOC_DQBUF, &buffer)));
    printf(" %d\n", captured[buffer.index] ? captured[buffer.index][0] : -1);
  }
}

int main(int count, char **arguments) {
  node = count > 1 ? arguments[1] : "/dev/video0";
  if (count > 2) {
    stream_carelessly();
    return 0;
  }
  survey("idle");
  int writer = open(node, O_RDWR);
  format(writer, "S_FMT", VIDIOC_S_FMT, OUTPUT, V4L2_PIX_FMT_YUYV, WIDTH);
  send_frame(writer, 1, SIZE);
  survey("writing");
  store("format", "@25");
  store("format", "@30000/1001");
  store("format", "YUYV");
  store("max_openers", "0");
  store("max_openers", "0x2");

  int reader = open(node, O_RDWR | O_NONBLOCK);
  printf("a third open: %s\n", outcome(open(node, O_RDWR)));
  store("max_openers", "10");
  format(reader, "S_FMT", VIDIOC_S_FMT, CAPTURE, V4L2_PIX_FMT_RGB24, 2 * WIDTH);
  struct v4l2_requestbuffers request = {.count = 4, .type = CAPTURE, .memory = V4L2_MEMORY_USERPTR};
  printf("REQBUFS of USERPTR: %s\n", outcome(ioctl(reader, VIDIOC_REQBUFS, &request)));
  unsigned char *memory[MOST_BUFFERS] = {0};
  unsigned buffers = map_buffers(reader, CAPTURE, memory);
  show("buffers");
  for (unsigned index = 0; index < buffers; index++) {
    struct v4l2_buffer buffer = {.index = index, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP};
    printf("QBUF: %s\n", outcome(ioctl(reader, VIDIOC_QBUF, &buffer)));
  }
  printf("EXPBUF: %s\n", outcome(ioctl(reader, VIDIOC_EXPBUF, &(struct v4l2_exportbuffer){.type = CAPTURE})));
  printf("STREAMON: %s\n", outcome(ioctl(reader, VIDIOC_STREAMON, &request.type)));
  receive(reader, memory, PATIENCE);
  receive(reader, memory, SILENCE);
  send_frame(writer, 2, SIZE / 2);
  receive(reader, memory, PATIENCE);
  send_frame(writer, 3, SIZE);
  receive(reader, memory, PATIENCE);
  set(writer, TIMEOUT, 1000);
  receive(reader, memory, PATIENCE);
  set(writer, TIMEOUT, 0);
  send_frame(writer, 4, SIZE);
  receive(reader, memory, PATIENCE);
  set(writer, SUSTAIN_FRAMERATE, 1);
  receive(reader, memory, PATIENCE);
  set(writer, SUSTAIN_FRAMERATE, 0);
  for (unsigned index = 0; index < buffers; index++) munmap(memory[index], SIZE);
  close(reader);

  set(writer, KEEP_FORMAT, 1);
  close(writer);
  survey("kept");
  writer = open(node, O_RDWR);
  set(writer, KEEP_FORMAT, 0);
  close(writer);
  survey("let go");
  return 0;
}
