/* Usage: grab [FRAMES [WIDTH HEIGHT]] writes the last of some YUYV frames from the first camera in /dev to stdout.
 *        grab ioctl COUNT asks for its format that often, and prints the microseconds for each call.
 *        grab open COUNT opens and closes a file that is no camera that often. */
#include <fcntl.h>
#include <glob.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { BUFFERS = 4, WIDTH = 640, HEIGHT = 480, DECIMAL = 10 };

#define MUST(condition) ((condition) ? (void)0 : (perror(#condition), exit(1)))

static unsigned number(const char *text) { return (unsigned)strtoul(text, NULL, DECIMAL); }

static double microseconds(void) {
  const double thousand = 1e3;
  struct timespec now;
  MUST(clock_gettime(CLOCK_MONOTONIC, &now) == 0);
  return ((double)now.tv_sec * thousand * thousand) + ((double)now.tv_nsec / thousand);
}

static int open_camera(void) {
  glob_t found;
  MUST(glob("/dev/video*", 0, NULL, &found) == 0);
  int fd = open(found.gl_pathv[0], O_RDWR | O_NONBLOCK);
  MUST(fd >= 0);
  return fd;
}

static void stream(int fd, unsigned frames, struct v4l2_format *format) {
  void *memory[BUFFERS];
  struct v4l2_buffer buffer = {.type = format->type, .memory = V4L2_MEMORY_MMAP};
  struct v4l2_requestbuffers request = {.count = BUFFERS, .type = buffer.type, .memory = buffer.memory};
  MUST(ioctl(fd, VIDIOC_S_FMT, format) == 0 && ioctl(fd, VIDIOC_REQBUFS, &request) == 0);
  for (; buffer.index < BUFFERS; buffer.index++) {
    MUST(ioctl(fd, VIDIOC_QBUF, &buffer) == 0);
    memory[buffer.index] = mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, fd, buffer.m.offset);
    MUST(memory[buffer.index] != MAP_FAILED);
  }
  MUST(ioctl(fd, VIDIOC_STREAMON, &buffer.type) == 0);
  while (frames-- > 0) {
    MUST(poll(&(struct pollfd){fd, POLLIN, 0}, 1, -1) == 1 && ioctl(fd, VIDIOC_DQBUF, &buffer) == 0);
    if (frames == 0) MUST(fwrite(memory[buffer.index], buffer.bytesused, 1, stdout) == 1);
    MUST(ioctl(fd, VIDIOC_QBUF, &buffer) == 0);
  }
}

int main(int count, char **arguments) {
  struct v4l2_format format = {.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
                               .fmt.pix = {.width = WIDTH, .height = HEIGHT, .pixelformat = V4L2_PIX_FMT_YUYV}};
  if (count == 3 && strcmp(arguments[1], "open") == 0) {
    for (unsigned left = number(arguments[2]); left > 0; left--)
      MUST(close(open("/usr/include/linux/limits.h", O_RDONLY)) == 0);
  } else if (count == 3 && strcmp(arguments[1], "ioctl") == 0) {
    int fd = open_camera();
    double since = microseconds();
    for (unsigned left = number(arguments[2]); left > 0; left--) MUST(ioctl(fd, VIDIOC_G_FMT, &format) == 0);
    printf("%f\n", (microseconds() - since) / number(arguments[2]));
  } else {
    if (count == 4) format.fmt.pix.width = number(arguments[2]), format.fmt.pix.height = number(arguments[3]);
    stream(open_camera(), count > 1 ? number(arguments[1]) : 3, &format);
  }
  return 0;
}
