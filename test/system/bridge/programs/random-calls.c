/* random-calls FIRST_SEED SEEDS STEPS: makes seeded random calls on vivid from three handles, and prints each result
 * with the state of every buffer. After each call it lets the camera fill what is queued, so time plays no part. */
#include <stdint.h>

#include "camera.h"

#ifndef VIDIOC_REMOVE_BUFS
struct v4l2_remove_buffers {
  uint32_t index, count, type, reserved[13];
};
#define VIDIOC_REMOVE_BUFS _IOWR('V', 104, struct v4l2_remove_buffers)
#endif

enum { HANDLES = 3, BUFFERS = 6, WIDTH = 320, HEIGHT = 180, FRAME = WIDTH * HEIGHT * 2, PAGE = 4096 };

static int handles[HANDLES];
/* A fourth handle, which only looks. */
static int observer;
static int dmabufs[BUFFERS];
static int exports[BUFFERS];
static void *mappings[BUFFERS];
static char user_memory[BUFFERS][FRAME + PAGE] __attribute__((aligned(PAGE)));
static unsigned queue_memory;
static unsigned buffer_count;
static uint64_t random_state;

static unsigned below(unsigned limit) {
  random_state = random_state * 6364136223846793005U + 1442695040888963407U;
  return (unsigned)(random_state >> 33) % limit;
}

/* Most calls are sensible, so that a run gets somewhere. */
static bool rarely(void) { return below(12) == 0; }
static unsigned any_type(void) { return rarely() ? below(4) : CAPTURE; }
static unsigned any_index(void) { return below(buffer_count && !rarely() ? buffer_count : BUFFERS); }

static unsigned any_memory(void) {
  static const unsigned usual[] = {V4L2_MEMORY_MMAP, V4L2_MEMORY_MMAP, V4L2_MEMORY_USERPTR, V4L2_MEMORY_DMABUF};
  return rarely() ? below(6) : usual[below(COUNT(usual))];
}

static bool outcome(long result) {
  printf(" -> %s", result < 0 ? strerrorname_np(errno) : "ok");
  return result >= 0;
}

static struct v4l2_format small_format(void) {
  return (struct v4l2_format){.type = CAPTURE, .fmt.pix = {WIDTH, HEIGHT, V4L2_PIX_FMT_YUYV, .sizeimage = FRAME}};
}

static int set_fast_rate(int fd) {
  return ioctl(fd, VIDIOC_S_PARM, &(struct v4l2_streamparm){.type = CAPTURE, .parm.capture.timeperframe = {1, 60}});
}

static struct survey {
  unsigned count, queued;
  unsigned flags[BUFFERS];
} survey(void) {
  struct survey found = {0};
  for (unsigned i = 0; i < BUFFERS; i++) {
    struct v4l2_buffer buffer = buffer_at(i);
    if (ioctl(observer, VIDIOC_QUERYBUF, &buffer) < 0) continue;
    queue_memory = buffer.memory;
    found.flags[i] = buffer.flags;
    found.count++;
    found.queued += !!(buffer.flags & V4L2_BUF_FLAG_QUEUED);
  }
  buffer_count = found.count;
  return found;
}

/* A poll tells whether the camera streams, and starts nothing while there are buffers. */
static struct survey settle(void) {
  for (int tries = 0;; tries++) {
    struct survey found = survey();
    if (found.queued == 0 || poll_one(observer, POLLIN, 0) & POLLERR) return found;
    CHECK(tries < 2000);
    usleep(2000);
  }
}

static void reopen(int *fd) {
  CHECK(close(*fd) == 0);
  *fd = open_camera(O_NONBLOCK);
}

static void set_priority(int *fd) {
  unsigned level = rarely() ? below(5) : 1 + below(3);
  printf(" %u", level);
  outcome(ioctl(*fd, VIDIOC_S_PRIORITY, &level));
  if (outcome(ioctl(*fd, VIDIOC_G_PRIORITY, &level))) printf(" %u", level);
}

static void configure(int *fd) {
  struct v4l2_format format = small_format();
  format.type = any_type();
  printf(" type=%u", format.type);
  outcome(ioctl(*fd, VIDIOC_TRY_FMT, &format));
  outcome(ioctl(*fd, VIDIOC_S_FMT, &format));
  outcome(set_fast_rate(*fd));
  outcome(ioctl(*fd, VIDIOC_S_INPUT, &(int){0}));
}

static void request(int *fd) {
  struct v4l2_requestbuffers wish = {0};
  wish.count = below(5);
  wish.type = any_type();
  wish.memory = any_memory();
  printf(" count=%u type=%u memory=%u", wish.count, wish.type, wish.memory);
  if (outcome(ioctl(*fd, VIDIOC_REQBUFS, &wish))) printf(" %u", wish.count);
}

static void create(int *fd) {
  struct v4l2_create_buffers wish = {.format = small_format()};
  /* With holes among the buffers, only a single new one is sure to be among those that are watched. */
  wish.count = buffer_count < BUFFERS && !rarely();
  wish.memory = buffer_count && !rarely() ? queue_memory : any_memory();
  wish.format.type = any_type();
  if (rarely()) wish.format.fmt.pix.sizeimage = below(2) * PAGE;
  printf(" count=%u type=%u memory=%u size=%u", wish.count, wish.format.type, wish.memory,
         wish.format.fmt.pix.sizeimage);
  if (outcome(ioctl(*fd, VIDIOC_CREATE_BUFS, &wish))) printf(" %u from %u", wish.count, wish.index);
}

static void remove_some(int *fd) {
  struct v4l2_remove_buffers range = {0};
  range.index = any_index();
  range.count = below(3);
  range.type = any_type();
  printf(" index=%u count=%u type=%u", range.index, range.count, range.type);
  outcome(ioctl(*fd, VIDIOC_REMOVE_BUFS, &range));
}

static void buffer_call(int fd, unsigned long number) {
  struct v4l2_buffer buffer = buffer_at(any_index());
  buffer.type = any_type();
  buffer.memory = rarely() ? any_memory() : queue_memory;
  buffer.length = rarely() ? PAGE : FRAME;
  bool missing = rarely();
  if (buffer.memory == V4L2_MEMORY_USERPTR) buffer.m.userptr = missing ? PAGE : (uintptr_t)user_memory[buffer.index];
  if (buffer.memory == V4L2_MEMORY_DMABUF) buffer.m.fd = missing ? -1 : dmabufs[buffer.index];
  printf(" index=%u type=%u memory=%u length=%u%s", buffer.index, buffer.type, buffer.memory, buffer.length,
         missing ? " missing" : "");
  if (outcome(ioctl(fd, number, &buffer))) printf(" %u %x %u", buffer.index, buffer.flags, buffer.bytesused);
}

static void prepare(int *fd) { buffer_call(*fd, VIDIOC_PREPARE_BUF); }
static void queue(int *fd) { buffer_call(*fd, VIDIOC_QBUF); }
static void dequeue(int *fd) { buffer_call(*fd, VIDIOC_DQBUF); }

static void stream_call(int fd, unsigned long number) {
  unsigned type = any_type();
  printf(" type=%u", type);
  outcome(ioctl(fd, number, &type));
}

static void stream_on(int *fd) { stream_call(*fd, VIDIOC_STREAMON); }
static void stream_off(int *fd) { stream_call(*fd, VIDIOC_STREAMOFF); }

static void drop_export(unsigned index) {
  if (exports[index] > 0) CHECK(close(exports[index]) == 0);
  exports[index] = 0;
}

static void toggle_export(int *fd) {
  unsigned index = any_index();
  printf(" index=%u", index);
  if (exports[index] > 0) {
    drop_export(index);
  } else {
    outcome(exports[index] = export_buffer(*fd, index));
  }
}

static void drop_mapping(unsigned index) {
  if (mappings[index]) CHECK(munmap(mappings[index], FRAME) == 0);
  mappings[index] = NULL;
}

static void toggle_mapping(int *fd) {
  struct v4l2_buffer buffer = buffer_at(any_index());
  printf(" index=%u", buffer.index);
  if (mappings[buffer.index]) {
    drop_mapping(buffer.index);
    return;
  }
  bool known = ioctl(*fd, VIDIOC_QUERYBUF, &buffer) == 0 && buffer.memory == V4L2_MEMORY_MMAP;
  int protection = rarely() ? PROT_WRITE : PROT_READ;
  int flags = rarely() ? MAP_PRIVATE : MAP_SHARED;
  printf(" protection=%d flags=%d", protection, flags);
  void *address = mmap(NULL, FRAME, protection, flags, *fd, known ? buffer.m.offset : 1 << 29);
  if (outcome(address == MAP_FAILED ? -1 : 0)) mappings[buffer.index] = address;
}

static void read_some(int *fd) {
  size_t length = below(2) ? FRAME : 50000;
  printf(" %zu", length);
  /* The read that starts the camera would race its first frame. */
  CHECK(fcntl(*fd, F_SETFL, buffer_count ? O_NONBLOCK : 0) == 0);
  static char frame[FRAME];
  ssize_t count = read(*fd, frame, length);
  if (outcome(count)) printf(" %zd", count);
  CHECK(fcntl(*fd, F_SETFL, O_NONBLOCK) == 0);
}

static void write_some(int *fd) { outcome(write(*fd, user_memory[0], PAGE)); }

static void poll_some(int *fd) {
  static const int choices[] = {POLLIN, POLLIN | POLLPRI, POLLPRI, POLLOUT, POLLRDNORM, 0};
  int events = choices[below(COUNT(choices))];
  poll_one(*fd, events, 0);
  settle();
  printf(" %x -> %x", events, poll_one(*fd, events, 0));
}

static void set_control(int *fd) {
  int value = 126 + (int)below(4);
  printf(" %d", value);
  outcome(set_brightness(*fd, value));
}

static void subscribe(int *fd) {
  struct v4l2_event_subscription wish = {.type = V4L2_EVENT_CTRL, .id = V4L2_CID_BRIGHTNESS};
  wish.flags = below(4);
  if (rarely()) wish.type = V4L2_EVENT_ALL;
  if (rarely()) wish.id = 1;
  bool on = below(4);
  printf(" %s type=%u id=%x flags=%u", on ? "on" : "off", wish.type, wish.id, wish.flags);
  outcome(ioctl(*fd, on ? VIDIOC_SUBSCRIBE_EVENT : VIDIOC_UNSUBSCRIBE_EVENT, &wish));
}

static void dequeue_event(int *fd) {
  struct v4l2_event event = {0};
  if (!outcome(ioctl(*fd, VIDIOC_DQEVENT, &event))) return;
  printf(" #%u changes=%x value=%d pending=%u", event.sequence, event.u.ctrl.changes, event.u.ctrl.value,
         event.pending);
}

static const struct {
  const char *name;
  void (*run)(int *fd);
  unsigned weight;
} calls[] = {
    {"reopen", reopen, 3},          {"priority", set_priority, 2},
    {"configure", configure, 2},    {"REQBUFS", request, 6},
    {"CREATE_BUFS", create, 3},     {"REMOVE_BUFS", remove_some, 2},
    {"PREPARE_BUF", prepare, 4},    {"QBUF", queue, 18},
    {"DQBUF", dequeue, 8},          {"STREAMON", stream_on, 7},
    {"STREAMOFF", stream_off, 2},   {"export", toggle_export, 2},
    {"mmap", toggle_mapping, 3},    {"read", read_some, 2},
    {"write", write_some, 1},       {"poll", poll_some, 4},
    {"brightness", set_control, 4}, {"subscribe", subscribe, 3},
    {"DQEVENT", dequeue_event, 4},
};

static void step(unsigned *handle) {
  unsigned total = 0;
  for (size_t i = 0; i < COUNT(calls); i++) total += calls[i].weight;
  size_t chosen = 0;
  for (unsigned draw = below(total); draw >= calls[chosen].weight; chosen++) draw -= calls[chosen].weight;
  /* One handle makes most of the calls, and hands over now and then. */
  if (below(25) == 0) *handle = below(HANDLES);
  unsigned caller = below(5) == 0 ? below(HANDLES) : *handle;
  printf("%c %s", 'a' + caller, calls[chosen].name);
  calls[chosen].run(&handles[caller]);
  struct survey found = settle();
  printf(" |");
  for (unsigned i = 0; i < BUFFERS; i++) {
    if (found.flags[i]) printf(" %u:%x", i, found.flags[i]);
  }
  printf("\n");
}

static void run(unsigned seed, unsigned steps) {
  random_state = seed;
  queue_memory = V4L2_MEMORY_MMAP;
  printf("seed %u\n", seed);
  CHECK(set_brightness(observer, 128) == 0);
  for (unsigned i = 0; i < HANDLES; i++) handles[i] = open_camera(O_NONBLOCK);
  if (below(4)) CHECK(request_buffers(handles[0], 3, V4L2_MEMORY_MMAP + (seed % 3 == 2 ? 3 : seed % 3)) == 0);
  settle();
  for (unsigned i = 0, handle = 0; i < steps; i++) step(&handle);
  for (unsigned i = 0; i < BUFFERS; i++) {
    drop_mapping(i);
    drop_export(i);
  }
  for (unsigned i = 0; i < HANDLES; i++) CHECK(close(handles[i]) == 0);
}

int main(int count, char **arguments) {
  CHECK(count == 4);
  unsigned numbers[3];
  for (int i = 0; i < 3; i++) numbers[i] = (unsigned)strtoul(arguments[i + 1], NULL, 10);
  CHECK(setvbuf(stdout, NULL, _IOLBF, 0) == 0);
  observer = open_camera(O_NONBLOCK);
  struct v4l2_format format = small_format();
  CHECK(ioctl(observer, VIDIOC_S_FMT, &format) == 0 && format.fmt.pix.sizeimage == FRAME);
  CHECK(set_fast_rate(observer) == 0);
  CHECK(request_buffers(observer, BUFFERS, V4L2_MEMORY_MMAP) == 0);
  for (unsigned i = 0; i < BUFFERS; i++) {
    dmabufs[i] = export_buffer(observer, i);
    CHECK(dmabufs[i] >= 0);
  }
  CHECK(request_buffers(observer, 0, V4L2_MEMORY_MMAP) == 0);
  for (unsigned seed = numbers[0]; seed < numbers[0] + numbers[1]; seed++) run(seed, numbers[2]);
}
