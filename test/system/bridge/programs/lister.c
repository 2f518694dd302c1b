// For each line of input, lists every size and rate of /dev/video0, and prints all the answers on one line.
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <sys/ioctl.h>

static int ask(int fd, unsigned long request, void *argument) {
  if (ioctl(fd, request, argument) == 0) return 1;
  printf("errno=%d ", errno);
  return 0;
}

static void list_rates(int fd, const struct v4l2_frmsizeenum *size) {
  struct v4l2_frmivalenum rate = {
      .pixel_format = size->pixel_format, .width = size->discrete.width, .height = size->discrete.height};
  for (; ask(fd, VIDIOC_ENUM_FRAMEINTERVALS, &rate); rate.index++)
    printf("%u:%u/%u ", rate.type, rate.discrete.numerator, rate.discrete.denominator);
}

int main(void) {
  int fd = open("/dev/video0", O_RDWR);
  while (getchar() == '\n') {
    struct v4l2_fmtdesc format = {.type = V4L2_BUF_TYPE_VIDEO_CAPTURE};
    for (; ask(fd, VIDIOC_ENUM_FMT, &format); format.index++) {
      struct v4l2_frmsizeenum size = {.pixel_format = format.pixelformat};
      for (; ask(fd, VIDIOC_ENUM_FRAMESIZES, &size); size.index++) {
        printf("%u:%ux%u ", size.type, size.discrete.width, size.discrete.height);
        list_rates(fd, &size);
      }
    }
    // It ends in the middle of a list.
    struct v4l2_frmsizeenum first = {.pixel_format = V4L2_PIX_FMT_YUYV};
    printf("%d\n", ask(fd, VIDIOC_ENUM_FRAMESIZES, &first));
    (void)fflush(stdout);
  }
  return 0;
}
