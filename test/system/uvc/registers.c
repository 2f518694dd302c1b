/* Calls the ioctls of test/support/register-driver.js, and one that nobody has. */
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

struct reg {
  __u32 address, value;
};
struct block {
  __u32 length;
  char *bytes;
};

#define ACME_READ _IOWR('V', BASE_VIDIOC_PRIVATE, struct reg)
#define ACME_SWAP _IOW('V', BASE_VIDIOC_PRIVATE + 1, struct block)
#define ACME_DOUBLE _IO('V', BASE_VIDIOC_PRIVATE + 2)

static void report(const char *what, int result) {
  if (result < 0)
    printf("%s %s\n", what, strerrorname_np(errno));
  else
    printf("%s %d\n", what, result);
}

int main(void) {
  int fd = open("/dev/video0", O_RDWR);
  char text[] = "xyz";
  struct reg good = {1, 0}, bad = {9, 0};
  struct v4l2_jpegcompression jpeg;
  report("swap", ioctl(fd, ACME_SWAP, &(struct block){2, text}));
  report("read", ioctl(fd, ACME_READ, &good));
  report("far", ioctl(fd, ACME_READ, &bad));
  printf("%s %c %u\n", text, good.value, bad.value);
  report("double", ioctl(fd, ACME_DOUBLE, 21));
  report("no struct", ioctl(fd, ACME_READ, NULL));
  report("no bytes", ioctl(fd, ACME_SWAP, &(struct block){2, NULL}));
  report("unknown", ioctl(fd, VIDIOC_G_JPEGCOMP, &jpeg));
}
