/* Reads one frame of a node into a file, as RGB. libv4l decodes whatever format the camera has. */
#include <fcntl.h>
#include <libv4l2.h>
#include <linux/videodev2.h>
#include <stdio.h>

int main(int count, char **words) {
  int fd = v4l2_open(words[1], O_RDWR);
  struct v4l2_format format = {.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
                               .fmt.pix = {.width = 320, .height = 240, .pixelformat = V4L2_PIX_FMT_RGB24}};
  static char rgb[320 * 240 * 3];
  if (count != 3 || v4l2_ioctl(fd, VIDIOC_S_FMT, &format) || v4l2_read(fd, rgb, sizeof rgb) != sizeof rgb) return 1;
  return fwrite(rgb, sizeof rgb, 1, fopen(words[2], "w")) != 1;
}
