// Drain, restart and poll on a stateful encoder and decoder. The decoder gets what the encoder has made.
// ours: codec -- /dev/video1 /dev/video0
// load: vicodec multiplanar=1
// linux: /dev/video5 /dev/video6
#include "scenes.h"
#define MOUT V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE
#define BUFFERS 8
#define FRAMES 6
#define PATIENCE 20000
struct packet {
  char data[1 << 20];
  unsigned size;
};
static struct packet small[FRAMES], large[FRAMES], *stream = small;
static int decodes, fd;
static char *maps[2][BUFFERS];
static struct v4l2_plane plane;
static struct v4l2_buffer b;
static struct v4l2_buffer *buffer(int type, int index) {
  plane = (struct v4l2_plane){0};
  b = (struct v4l2_buffer){.index = index, .type = type, .memory = MMAP, .length = 1, .m.planes = &plane};
  return &b;
}
static void allocate(int type) {
  reqbufs(fd, type, MMAP, BUFFERS);
  for (int i = 0; i < BUFFERS; i++) {
    ioctl(fd, VIDIOC_QUERYBUF, buffer(type, i));
    maps[type == MOUT][i] = mmap(0, plane.length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, plane.m.mem_offset);
  }
}
static int command(int cmd) {
  return decodes ? ioctl(fd, VIDIOC_DECODER_CMD, &(struct v4l2_decoder_cmd){cmd})
                 : ioctl(fd, VIDIOC_ENCODER_CMD, &(struct v4l2_encoder_cmd){cmd});
}
#define START 0
#define STOP 1
/* Frame n goes in output buffer n, at second n + 1. */
static void feed(int n) {
  ioctl(fd, VIDIOC_QUERYBUF, buffer(MOUT, n));
  plane.bytesused = decodes ? stream[n].size : plane.length;
  if (decodes)
    memcpy(maps[1][n], stream[n].data, plane.bytesused);
  else
    memset(maps[1][n], 60 + 20 * n, plane.bytesused);
  b.flags = 0, b.field = V4L2_FIELD_NONE, b.timestamp = (struct timeval){n + 1};
  if (ioctl(fd, VIDIOC_QBUF, &b) < 0)
    perror("feed"), exit(2);
}
static void offer(int from, int to) {
  for (int i = from; i < to; i++)
    ioctl(fd, VIDIOC_QBUF, buffer(MCAP, i));
}
static int next(void) { return waitfor(fd, POLLIN, PATIENCE), ioctl(fd, VIDIOC_DQBUF, buffer(MCAP, 0)); }
/* The specification lets LAST be on the last frame or on an empty buffer after it, so both read the same. */
static void take(const char *step, int most) {
  char s[200] = "";
  int n = 0;
  for (b.flags = 0; most > 0 && !(b.flags & V4L2_BUF_FLAG_LAST); most--) {
    if (next() < 0) {
      sprintf(s + n, " %s", E(-1));
      break;
    }
    if (plane.bytesused)
      n += sprintf(s + n, " %ld%s", b.timestamp.tv_sec - 1, b.flags & V4L2_BUF_FLAG_ERROR ? "!" : "");
    if (b.flags & V4L2_BUF_FLAG_LAST)
      n += sprintf(s + n, " LAST");
  }
  P(step, "frames%s", s);
}
static void polls(const char *step) {
  usleep(200000);
  P(step, "%s IN %s OUT %s", bits(waitfor(fd, ALL, 0)), bits(waitfor(fd, POLLIN, 0)), bits(waitfor(fd, POLLOUT, 0)));
}
static void returned(const char *step) {
  int n = 0;
  while (ioctl(fd, VIDIOC_DQBUF, buffer(MOUT, 0)) == 0)
    n++;
  P(step, "%d, then %s", n, E(-1));
}
static void open_encoder(int width, int height) {
  fd = node(arg[1], O_NONBLOCK);
  ioctl(fd, VIDIOC_S_FMT, &(struct v4l2_format){.type = MOUT, .fmt.pix_mp = {width, height, V4L2_PIX_FMT_YUV420}});
  struct v4l2_format f = {MCAP};
  ioctl(fd, VIDIOC_G_FMT, &f);
  f.fmt.pix_mp.width = width, f.fmt.pix_mp.height = height;
  ioctl(fd, VIDIOC_S_FMT, &f);
  sub(fd, V4L2_EVENT_EOS, 0, 0);
  allocate(MOUT), allocate(MCAP), on(fd, MOUT), on(fd, MCAP);
}
static void encode(struct packet *to, int width, int height) {
  open_encoder(width, height), offer(0, BUFFERS);
  for (int n = 0; n < FRAMES; n++) {
    feed(n), next();
    memcpy(to[n].data, maps[0][b.index], to[n].size = plane.bytesused);
  }
  close(fd);
}
/* Both queues stream, no capture buffer is queued, and the first `count` frames wait. */
static void begin(int count) {
  if (!decodes)
    open_encoder(640, 368);
  else {
    fd = node(arg[2], O_NONBLOCK);
    sub(fd, V4L2_EVENT_EOS, 0, 0), sub(fd, V4L2_EVENT_SOURCE_CHANGE, 0, 0);
    allocate(MOUT), on(fd, MOUT);
  }
  for (int n = 0; n < count; n++)
    feed(n);
  if (decodes && count)
    waitfor(fd, POLLPRI, PATIENCE), events("headers", fd);
  if (decodes)
    allocate(MCAP), on(fd, MCAP);
}
static void commands(void) {
  fd = node(arg[1 + decodes], O_NONBLOCK);
  for (int cmd = 0; cmd < 6; cmd++) {
    struct v4l2_encoder_cmd e = {cmd, ~0u};
    struct v4l2_decoder_cmd d = {cmd, ~0u, .raw.data = {7, 7}};
    say(F("TRY_ENCODER_CMD %d", cmd), ioctl(fd, VIDIOC_TRY_ENCODER_CMD, &e), "flags %#x", e.flags);
    say(F("TRY_DECODER_CMD %d", cmd), ioctl(fd, VIDIOC_TRY_DECODER_CMD, &d), "flags %#x data %u %u", d.flags,
        d.raw.data[0], d.raw.data[1]);
    show(F("command %d, not streaming", cmd), command(cmd));
  }
  show("subscribe EOS", sub(fd, V4L2_EVENT_EOS, 0, 0));
  show("subscribe SOURCE_CHANGE", sub(fd, V4L2_EVENT_SOURCE_CHANGE, 0, 0));
  polls("fresh");
  events("events", fd);
}
static void drain(void) {
  begin(3);
  polls("no capture buffer");
  show("STOP", command(STOP));
  show("STOP again", command(STOP));
  show("START in the drain", command(START));
  feed(3);
  polls("draining");
  events("before LAST", fd);
  offer(0, BUFFERS);
  take("drained", BUFFERS);
  polls("after LAST");
  events("after LAST, events", fd);
  show("DQBUF after LAST", ioctl(fd, VIDIOC_DQBUF, buffer(MCAP, 0)));
  returned("output buffers");
  polls("stopped");
  show("STOP when stopped", command(STOP));
  events("events of that STOP", fd);
  show("START", command(START));
  take("after START", 1);
}
static void restart(void) {
  begin(2);
  command(STOP), offer(0, BUFFERS), take("drained", BUFFERS), events("events", fd), returned("output buffers");
  show("STREAMOFF capture", off(fd, MCAP));
  show("DQBUF, off", ioctl(fd, VIDIOC_DQBUF, buffer(MCAP, 0)));
  polls("capture off");
  show("STREAMON capture", on(fd, MCAP));
  show("DQBUF, on", ioctl(fd, VIDIOC_DQBUF, buffer(MCAP, 0)));
  feed(2), feed(3);
  show("second STOP", command(STOP));
  offer(0, BUFFERS), take("drained again", BUFFERS), events("second events", fd);
}
static void empty(void) {
  begin(0);
  show("STOP", command(STOP));
  polls("no capture buffer");
  offer(0, 2), take("drained", 2);
  show("DQBUF after LAST", ioctl(fd, VIDIOC_DQBUF, buffer(MCAP, 0)));
  polls("stopped");
  events("events", fd);
}
static void idle(void) {
  begin(2);
  offer(0, BUFFERS), take("frames", 2), returned("output buffers");
  polls("idle");
  show("STOP", command(STOP));
  take("drained", 2);
  events("events", fd);
}
static void output_off(void) {
  begin(3);
  command(STOP);
  show("STREAMOFF output", off(fd, MOUT));
  offer(0, BUFFERS), take("drained", BUFFERS);
  show("DQBUF after LAST", ioctl(fd, VIDIOC_DQBUF, buffer(MCAP, 0)));
}
static void capture_off(void) {
  begin(3);
  command(STOP);
  show("STREAMOFF capture", off(fd, MCAP));
  on(fd, MCAP), offer(0, BUFFERS), take("frames", 3);
  polls("not stopped");
  show("DQBUF", ioctl(fd, VIDIOC_DQBUF, buffer(MCAP, 0)));
  events("events", fd);
}
static void change(void) {
  begin(2);
  stream = large - 2, feed(2), feed(3), offer(0, BUFFERS);
  take("before the change", BUFFERS), events("events", fd);
  show("DQBUF after LAST", ioctl(fd, VIDIOC_DQBUF, buffer(MCAP, 0)));
  struct v4l2_format f = {MCAP};
  say("G_FMT", ioctl(fd, VIDIOC_G_FMT, &f), "%ux%u", f.fmt.pix_mp.width, f.fmt.pix_mp.height);
  off(fd, MCAP), reqbufs(fd, MCAP, MMAP, 0), allocate(MCAP), on(fd, MCAP), offer(0, BUFFERS);
  take("after the change", 2);
}
#define BOTH(f)                                                                                                        \
  do {                                                                                                                 \
    void (*encoder_##f)(void) = f, (*decoder_##f)(void) = f;                                                           \
    decodes = 0;                                                                                                       \
    SCENE(encoder_##f);                                                                                                \
    decodes = 1;                                                                                                       \
    SCENE(decoder_##f);                                                                                                \
  } while (0)
int main(int c, char **v) {
  arg = v;
  encode(small, 640, 368), encode(large, 704, 400);
  BOTH(commands);
  BOTH(drain);
  BOTH(restart);
  BOTH(empty);
  BOTH(idle);
  BOTH(output_off);
  BOTH(capture_off);
  SCENE(change);
}
