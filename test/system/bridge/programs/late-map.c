/* late-map [skip], on vim2m: a frame stays in its capture buffer, whenever and however often the program maps that.
 * With `skip`, the first mapping comes only when the second frame is done, and has yet to be dequeued. */
#include "camera.h"

#define OUTPUT V4L2_BUF_TYPE_VIDEO_OUTPUT

static unsigned char *map(int fd, const struct v4l2_buffer *buffer) {
  unsigned char *bytes = mmap(NULL, buffer->length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, buffer->m.offset);
  CHECK(bytes != MAP_FAILED);
  return bytes;
}

static void check_frame(int fd, const struct v4l2_buffer *buffer, unsigned char level) {
  unsigned char *bytes = map(fd, buffer);
  CHECK(bytes[0] == level && bytes[buffer->length - 1] == level);
  CHECK(munmap(bytes, buffer->length) == 0);
}

int main(int count, char **arguments) {
  bool skips = count > 1 && strcmp(arguments[1], "skip") == 0;
  int fd = open_camera(0);
  struct v4l2_buffer in = {.type = OUTPUT, .memory = V4L2_MEMORY_MMAP};
  struct v4l2_buffer out = buffer_at(0);
  CHECK(ioctl(fd, VIDIOC_REQBUFS, &(struct v4l2_requestbuffers){.count = 1, .type = OUTPUT, .memory = in.memory}) == 0);
  CHECK(request_buffers(fd, 1, out.memory) == 0 && ioctl(fd, VIDIOC_QUERYBUF, &in) == 0);
  unsigned char *source = map(fd, &in);
  CHECK(stream(fd, VIDIOC_STREAMON) == 0 && ioctl(fd, VIDIOC_STREAMON, &(int){OUTPUT}) == 0);
  const unsigned char levels[] = {0xff, 0x55};
  for (size_t i = 0; i < COUNT(levels); i++) {
    memset(source, levels[i], in.bytesused = in.length);
    CHECK(ioctl(fd, VIDIOC_QBUF, &in) == 0 && ioctl(fd, VIDIOC_QBUF, &out) == 0);
    CHECK(ioctl(fd, VIDIOC_DQBUF, &in) == 0 && poll_one(fd, POLLIN, -1) & POLLIN);
    if (skips && i > 0) check_frame(fd, &out, levels[i]);
    CHECK(ioctl(fd, VIDIOC_DQBUF, &out) == 0);
    if (skips && i == 0) continue;
    check_frame(fd, &out, levels[i]);
    check_frame(fd, &out, levels[i]);
  }
  CHECK(ioctl(fd, VIDIOC_QBUF, &out) == 0 && stream(fd, VIDIOC_STREAMOFF) == 0);
  check_frame(fd, &out, levels[1]);
  return puts("kept") < 0;
}
