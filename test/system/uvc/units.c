/* Queries and maps the extension unit of the profile uvc, with Linux's own headers. */
#include <errno.h>
#include <fcntl.h>
#include <linux/usb/video.h>
#include <linux/uvcvideo.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

static int fd;

static void report(const char *what, int result) { printf("%s %s\n", what, result ? strerrorname_np(errno) : "ok"); }

static int query(__u8 selector, __u8 request, __u16 size, void *data) {
  return ioctl(fd, UVCIOC_CTRL_QUERY, &(struct uvc_xu_control_query){3, selector, request, size, data});
}

int main(void) {
  fd = open("/dev/video0", O_RDWR);
  __u8 bytes[4] = {9, 9, 9, 9};
  report("length", query(4, UVC_GET_LEN, 2, bytes));
  printf("%d %d %d\n", bytes[0], bytes[1], bytes[2]);
  report("read-only", query(3, UVC_SET_CUR, 4, NULL));
  report("set from nowhere", query(1, UVC_SET_CUR, 1, NULL));
  report("get to nowhere", query(1, UVC_GET_CUR, 1, NULL));

  struct uvc_menu_info items[] = {{0, "Off"}, {2, "Blinking"}, {3, "Auto"}};
  struct uvc_xu_control_mapping mapping = {
      .id = 0x0a046d05,
      .name = "Light",
      .entity = {0xc4, 0xd2, 0x34, 0x76, 0x32, 0x6c, 0x64, 0x4f, 0x9a, 0x10, 0x76, 0x34, 0x6c, 0x32, 0x64, 0x21},
      .selector = 1,
      .size = 8,
      .v4l2_type = V4L2_CTRL_TYPE_MENU,
      .menu_count = 3,
  };
  report("no menu", ioctl(fd, UVCIOC_CTRL_MAP, &mapping));
  mapping.menu_info = items;
  report("map", ioctl(fd, UVCIOC_CTRL_MAP, &mapping));
  report("again", ioctl(fd, UVCIOC_CTRL_MAP, &mapping));
}
