/* Makes one call on a camera for each line of its input, and prints how it ended. */
#include "camera.h"

static long obey(int fd, const char *order) {
  struct v4l2_buffer buffer = buffer_at(0);
  if (!strcmp(order, "record")) return ioctl(fd, VIDIOC_S_PRIORITY, &(int){V4L2_PRIORITY_RECORD});
  if (!strcmp(order, "brightness")) return set_brightness(fd, 100);
  if (!strcmp(order, "buffers")) return request_buffers(fd, 4, V4L2_MEMORY_MMAP);
  if (!strcmp(order, "stream")) return stream(fd, VIDIOC_STREAMON);
  if (!strcmp(order, "dequeue")) return ioctl(fd, VIDIOC_DQBUF, &buffer);
  if (!strcmp(order, "unknown")) return ioctl(fd, _IO('V', 250));
  if (!strcmp(order, "poll")) return poll_one(fd, POLLPRI, -1);
  if (!strcmp(order, "find")) return access(NODE, F_OK);
  CHECK(!strcmp(order, "close"));
  return close(fd);
}

int main(void) {
  int fd = open_camera(0);
  for (char order[32]; scanf("%31s", order) == 1;) {
    long result = obey(fd, order);
    CHECK((result < 0 ? puts(strerrorname_np(errno)) : printf("%ld\n", result)) > 0 && fflush(stdout) == 0);
  }
}
