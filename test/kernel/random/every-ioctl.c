/* Seeded random calls on one node. nodes.js has its options.
 *
 * A line is one call: the handle, the ioctl, the words of its argument as OFFSET=HEX, and after `->` the errno and
 * the words that have changed. The rest of an argument is zero, or 5a if the line says `dirty`. Each seed starts with
 * a fresh device, and each call waits until the device has finished what it can, so time plays no part. */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "ioctls.h"

enum { HANDLES = 2, WORDS = WATCHED / 4, DIRT = 0x5a, BUFFERS_PER_JOB = TRANSACTION_TIME + 1, MOST_BUFFERS = 12 };

static struct {
  const char *node, *media, *driver, *device;
  /* vimc's first video node, from which the others count. */
  const char *pipeline;
  unsigned first, seeds, steps, topics;
} options;

static int handles[HANDLES], media;
/* The types that each handle has turned on, as bits. */
static uint32_t streaming[HANDLES];
static bool is_converter;

static int must(int result, const char *what) {
  if (result >= 0) return result;
  perror(what);
  exit(2);
}

static int open_node(const char *path) { return must(open(path, O_RDWR | O_NONBLOCK), path); }

static void move_descriptor(int from, int to) {
  must(dup2(from, to), "dup2");
  close(from);
}

static void write_to_driver(const char *file) {
  char path[200];
  (void)snprintf(path, sizeof path, "/sys/bus/platform/drivers/%s/%s", options.driver, file);
  int fd = must(open(path, O_WRONLY), path);
  must((int)write(fd, options.device, strlen(options.device)), path);
  close(fd);
}

static const char *outcome(int result) { return result < 0 ? strerrorname_np(errno) : "ok"; }

static void print_changes(const uint32_t *before, const uint32_t *after) {
  for (int i = 0; i < WORDS; i++) {
    if (before[i] == after[i]) continue;
    printf(" %d", 4 * i);
    int start = i;
    while (i + 1 < WORDS && after[i + 1] == after[start] && before[i + 1] != after[start]) i++;
    if (i > start) printf("..%d", 4 * i);
    printf("=%x", after[i]);
  }
}

static int count_buffers(int fd, uint32_t of_type, uint32_t flags) {
  int count = 0;
  for (uint32_t i = 0; i < MOST_BUFFERS; i++) {
    struct v4l2_plane planes[VIDEO_MAX_PLANES];
    struct v4l2_buffer buffer = {.index = i, .type = of_type, .length = VIDEO_MAX_PLANES, .m.planes = planes};
    if (ioctl(fd, VIDIOC_QUERYBUF, &buffer) == 0) {
      count += (buffer.flags & flags) == flags;
    } else if (i >= BUFFERS) {
      break;
    }
  }
  return count;
}

static bool has_work(int handle) {
  struct v4l2_control batch = {BUFFERS_PER_JOB, 1};
  if (!streaming[handle]) return false;
  if (is_converter) {
    ioctl(handles[handle], VIDIOC_G_CTRL, &batch);
  } else if (plan.types[0] == V4L2_BUF_TYPE_VIDEO_OUTPUT) {
    /* vivid goes on showing its last picture until it has another. */
    batch.value = 2;
  }
  uint32_t fed = 0;
  for (uint32_t i = 0; i < plan.type_count; i++) {
    fed += streaming[handle] & 1U << plan.types[i] &&
           count_buffers(handles[handle], plan.types[i], V4L2_BUF_FLAG_QUEUED) >= batch.value;
  }
  return fed > is_converter;
}

static void settle(void) {
  for (int handle = 0; handle < HANDLES; handle++) {
    int tries = 0;
    for (; tries < 1000 && has_work(handle); tries++) usleep(tries < 4 ? 500 : 8000);
    if (tries < 1000) continue;
    printf("%c stalls\n", 'a' + handle);
    streaming[handle] = 0;
  }
}

static void call(int handle, const struct row *row) {
  static uint32_t blank[WORDS], given[WORDS];
  uint32_t *words = (uint32_t *)arena;
  bool is_dirty = below(2);
  memset(blank, is_dirty ? DIRT : 0, WATCHED);
  memcpy(arena, blank, WATCHED);
  for (size_t i = 0; i < COUNT(row->words); i++) {
    if (row->words[i]) words[i] = row->words[i]();
  }
  if (row->number == VIDIOC_ENUM_FMT && below(3) == 0) ((struct v4l2_fmtdesc *)arena)->mbus_code = bus_code();
  if (row->fill) row->fill(arena);
  memcpy(given, arena, WATCHED);
  bool is_lost = below(60) == 0;
  printf("%c %s%s", 'a' + handle, row->name, is_lost ? " at a bad address" : is_dirty ? " dirty" : "");
  if (!is_lost) print_changes(blank, given);
  int result = ioctl(handles[handle], row->number, is_lost ? (char *)BAD_ADDRESS : arena);
  printf(" -> %s", outcome(result));
  if (result == 0 && row->mask) row->mask(arena);
  if (row->number == MEDIA_IOC_G_TOPOLOGY) mask_interfaces((struct media_v2_topology *)arena);
  print_changes(given, words);
  printf("\n");
  if (result == 0 && row->number == VIDIOC_STREAMON) streaming[handle] |= 1U << words[0];
  if (result == 0 && row->number == VIDIOC_STREAMOFF) streaming[handle] &= ~(1U << words[0]);
}

static const struct row *pick(unsigned topics) {
  unsigned total = 0;
  for (size_t i = 0; i < COUNT(rows); i++) total += rows[i].topic & topics ? rows[i].weight : 0;
  unsigned draw = below(total);
  for (const struct row *row = rows;; row++) {
    if (!(row->topic & topics)) continue;
    if (draw < row->weight) return row;
    draw -= row->weight;
  }
}

static const struct row *row_of(unsigned long number) {
  const struct row *row = rows;
  while (row->number != number) row++;
  return row;
}

static int poll_now(int fd, short events) {
  struct pollfd wish = {fd, events, 0};
  poll(&wish, 1, 0);
  return wish.revents;
}

static void renew_request(int fd) {
  int made;
  close(fd);
  if (ioctl(media, MEDIA_IOC_REQUEST_ALLOC, &made) == 0) move_descriptor(made, fd);
}

static void use_request(void) {
  uint32_t choice = below(12);
  if (below(5) == 0) plan.request = below(REQUESTS);
  int fd = FIRST_REQUEST + (int)plan.request;
  if (choice < 4) call(0, row_of(VIDIOC_QBUF));
  printf("request %d ", fd);
  if (choice < 6) {
    printf("QUEUE -> %s\n", outcome(ioctl(fd, MEDIA_REQUEST_IOC_QUEUE)));
  } else if (choice < 8) {
    printf("REINIT -> %s\n", outcome(ioctl(fd, MEDIA_REQUEST_IOC_REINIT)));
  } else if (choice < 11) {
    /* Linux completes a request just after its last buffer. */
    if (streaming[0] | streaming[1]) usleep(5000);
    printf("poll -> %x\n", poll_now(fd, POLLPRI));
  } else {
    printf("renewed\n");
    renew_request(fd);
  }
}

static void step(unsigned topic) {
  int handle = below(8) == 0;
  uint32_t choice = below(100);
  if (choice < 1) {
    printf("%c reopened\n", 'a' + handle);
    close(handles[handle]);
    handles[handle] = open_node(options.node);
    streaming[handle] = 0;
  } else if (choice < 5) {
    /* Without buffers, a poll for data would start the read() or write() method, whose frames are a race. */
    bool is_safe = is_converter || streaming[handle];
    short events = is_safe ? POLLIN | POLLOUT | POLLPRI : POLLPRI;
    printf("%c poll %x -> %x\n", 'a' + handle, events, poll_now(handles[handle], events));
  } else if (choice < 25 && plan.uses_requests) {
    use_request();
  } else {
    call(handle, pick(choice < 65 ? topic : choice < 92 ? options.topics : ~0U));
  }
  settle();
}

static int request_buffers(uint32_t of_type, uint32_t count, uint32_t of_memory) {
  return ioctl(handles[0], VIDIOC_REQBUFS,
               &(struct v4l2_requestbuffers){.count = count, .type = of_type, .memory = of_memory});
}

static void export_buffers(void) {
  request_buffers(plan.types[0], BUFFERS, V4L2_MEMORY_MMAP);
  for (uint32_t i = 0; i < BUFFERS; i++) {
    struct v4l2_exportbuffer exported = {.type = plan.types[0], .index = i, .flags = O_RDWR};
    if (ioctl(handles[0], VIDIOC_EXPBUF, &exported) == 0) move_descriptor(exported.fd, FIRST_DMABUF + (int)i);
  }
  request_buffers(plan.types[0], 0, V4L2_MEMORY_MMAP);
}

static int open_numbered(const char *prefix, long number) {
  char path[40];
  (void)snprintf(path, sizeof path, "/dev/%s%ld", prefix, number);
  return open_node(path);
}

/* Makes the formats from vimc's Sensor A to its two capture nodes agree. Returns the node behind the scaler. */
static int agree_on_formats(void) {
  static const uint32_t pads[][2] = {
      {0, MEDIA_BUS_FMT_SRGGB8_1X8}, {2, MEDIA_BUS_FMT_SRGGB8_1X8}, {5, MEDIA_BUS_FMT_RGB888_1X24}};
  for (size_t i = 0; i < COUNT(pads); i++) {
    struct v4l2_subdev_format format = {.which = V4L2_SUBDEV_FORMAT_ACTIVE,
                                        .format = {.width = 64, .height = 48, .code = pads[i][1]}};
    int fd = open_numbered("v4l-subdev", pads[i][0]);
    must(ioctl(fd, VIDIOC_SUBDEV_S_FMT, &format), "SUBDEV_S_FMT");
    close(fd);
  }
  int fd = -1;
  for (int i = 0; i <= 2; i += 2) {
    struct v4l2_format format = {.type = V4L2_BUF_TYPE_VIDEO_CAPTURE, .fmt.pix = {.width = 64, .height = 48}};
    format.fmt.pix.pixelformat = i ? V4L2_PIX_FMT_RGB24 : V4L2_PIX_FMT_SRGGB8;
    close(fd);
    fd = open_numbered("video", strtol(options.pipeline, NULL, 10) + i);
    must(ioctl(fd, VIDIOC_S_FMT, &format), "S_FMT");
  }
  return fd;
}

/* Takes a fresh device to one of the states in which calls are of interest. Returns a descriptor to close, or -1. */
static int prepare(unsigned topic) {
  int other = options.pipeline && !rarely() ? agree_on_formats() : -1;
  if (other >= 0 && !(options.topics & QUEUES) && below(3) == 0) {
    struct v4l2_requestbuffers wish = {.count = 2, .type = V4L2_BUF_TYPE_VIDEO_CAPTURE, .memory = V4L2_MEMORY_MMAP};
    must(ioctl(other, VIDIOC_REQBUFS, &wish), "REQBUFS");
    printf("the pipeline starts -> %s\n", outcome(ioctl(other, VIDIOC_STREAMON, &wish.type)));
  }
  for (int i = 0; i < REQUESTS; i++) renew_request(FIRST_REQUEST + i);
  if (!(options.topics & QUEUES)) return other;
  uint32_t input = below(4), output = below(2);
  printf("input %u -> %s", input, outcome(ioctl(handles[0], VIDIOC_S_INPUT, &input)));
  printf(", output %u -> %s\n", output, outcome(ioctl(handles[0], VIDIOC_S_OUTPUT, &output)));
  ioctl(handles[0], VIDIOC_S_PARM, &(struct v4l2_streamparm){plan.types[0], .parm.capture.timeperframe = {1, 60}});
  if (is_converter) ioctl(handles[0], VIDIOC_S_CTRL, &(struct v4l2_control){TRANSACTION_TIME, 1});
  if (plan.memory == V4L2_MEMORY_DMABUF) export_buffers();
  for (uint32_t i = 0; i < plan.type_count && (topic & QUEUES || rarely()); i++) {
    printf("buffers of type %u, memory %u", plan.types[i], plan.memory);
    printf(" -> %s\n", outcome(request_buffers(plan.types[i], BUFFERS - 1, plan.memory)));
  }
  for (uint32_t i = topic & QUEUES ? below(4) : 0; i > 0; i--) call(0, row_of(VIDIOC_STREAMON));
  return other;
}

static void run(unsigned seed) {
  printf("seed %u\n", seed);
  plan.random = seed * 0x9e3779b97f4a7c15U;
  plan.request = 0;
  unsigned topic = 0;
  while (!(topic & options.topics)) topic = below(3) ? 1U << below(7) : QUEUES;
  plan.memory = ONE_OF(V4L2_MEMORY_MMAP, V4L2_MEMORY_MMAP, V4L2_MEMORY_USERPTR, V4L2_MEMORY_DMABUF);
  plan.uses_requests = options.topics & QUEUES && !options.pipeline && below(3) == 0;
  if (plan.uses_requests && topic == CONTROLS) topic |= QUEUES;
  for (size_t i = 0; i < COUNT(plan.favourites); i++) plan.favourites[i] = any_control();
  media = open_node(options.media);
  for (int i = 0; i < HANDLES; i++) handles[i] = open_node(options.node);
  int other = prepare(topic);
  for (unsigned i = 0; i < options.steps; i++) step(topic);
  for (int i = 0; i < HANDLES; i++) close(handles[i]);
  for (int i = 0; i < REQUESTS; i++) close(FIRST_REQUEST + i);
  for (int i = 0; i < BUFFERS; i++) close(FIRST_DMABUF + i);
  close(other);
  close(media);
  memset(streaming, 0, sizeof streaming);
  (void)fflush(stdout);
  write_to_driver("unbind");
  write_to_driver("bind");
}

static uint32_t read_list(char *text, uint32_t *values, uint32_t room) {
  uint32_t count = 0;
  for (char *word; count < room && (word = strsep(&text, ","));) values[count++] = strtoul(word, NULL, 0);
  return count;
}

int main(int count, char **words) {
  if (count < 11) {
    (void)fputs("every-ioctl FIRST SEEDS STEPS TOPICS TYPES CONTROLS DRIVER DEVICE NODE MEDIA [PIPELINE]\n", stderr);
    return 2;
  }
  unsigned *numbers[] = {&options.first, &options.seeds, &options.steps, &options.topics};
  for (size_t i = 0; i < COUNT(numbers); i++) read_list(words[1 + i], numbers[i], 1);
  plan.type_count = read_list(words[5], plan.types, COUNT(plan.types));
  plan.control_count = read_list(words[6], plan.controls, COUNT(plan.controls));
  const char **texts[] = {&options.driver, &options.device, &options.node, &options.media, &options.pipeline};
  for (size_t i = 0; i < COUNT(texts); i++) *texts[i] = words[7 + i];
  is_converter = strcmp(options.driver, "vim2m") == 0;
  size_t size = (size_t)PLANE_BYTES * (1 + BUFFERS * PLANES);
  void *mapped = mmap(arena, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
  must(mapped == arena ? 0 : -1, "mmap");
  for (unsigned i = 0; i < options.seeds; i++) run(options.first + i);
}
