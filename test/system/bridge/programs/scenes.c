/* scenes [NAME...]: how a camera's descriptor behaves among libc's calls, threads, processes and signals.
 * Prints the name of each scene that holds, and aborts at the first that does not. With no name it plays them all. */
#include <dirent.h>
#include <glob.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>

#include "camera.h"

enum { VIDEO_MAJOR = 81, BUFFERS = 4, LONG_WAIT = 20000, PAGE = 4096 };

static void *const bad_address = (void *)8;

static bool is_camera(int fd) {
  struct v4l2_capability capability = {0};
  return ioctl(fd, VIDIOC_QUERYCAP, &capability) == 0 && capability.device_caps & V4L2_CAP_VIDEO_CAPTURE;
}

static bool is_node(const struct stat *status) {
  return S_ISCHR(status->st_mode) && major(status->st_rdev) == VIDEO_MAJOR;
}

static bool queue_is_free(void) {
  int fd = open_camera(0);
  bool is_free = request_buffers(fd, BUFFERS, V4L2_MEMORY_MMAP) == 0;
  CHECK(is_free || errno == EBUSY);
  CHECK(close(fd) == 0);
  return is_free;
}

static int open_with_buffers(int flags) {
  int fd = open_camera(flags);
  CHECK(request_buffers(fd, BUFFERS, V4L2_MEMORY_MMAP) == 0);
  return fd;
}

static void queue_all(int fd) {
  for (unsigned i = 0; i < BUFFERS; i++) {
    struct v4l2_buffer buffer = buffer_at(i);
    CHECK(ioctl(fd, VIDIOC_QBUF, &buffer) == 0);
  }
}

static int dequeue(int fd) {
  struct v4l2_buffer buffer = buffer_at(0);
  return ioctl(fd, VIDIOC_DQBUF, &buffer);
}

/* It streams with no buffer queued, so DQBUF waits for ever. */
static int open_starved(void) {
  int fd = open_with_buffers(0);
  queue_all(fd);
  CHECK(stream(fd, VIDIOC_STREAMON) == 0);
  for (unsigned i = 0; i < BUFFERS; i++) CHECK(dequeue(fd) == 0);
  return fd;
}

static struct v4l2_buffer query(int fd, unsigned index) {
  struct v4l2_buffer buffer = buffer_at(index);
  CHECK(ioctl(fd, VIDIOC_QUERYBUF, &buffer) == 0);
  return buffer;
}

static char *map(int fd, unsigned index) {
  struct v4l2_buffer buffer = query(fd, index);
  char *address = mmap(NULL, buffer.length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, buffer.m.offset);
  CHECK(address != MAP_FAILED);
  return address;
}

static bool is_blank(const char *bytes, size_t length) { return !bytes[0] && !memcmp(bytes, bytes + 1, length - 1); }

static int exit_status(pid_t child) {
  int status = -1;
  CHECK(waitpid(child, &status, 0) == child);
  return status;
}

static void opening(void) {
  /* Flags that the compiler cannot see make a fortified build call __open_2. */
  volatile int flags = O_RDWR;
  int folder = open("/dev", O_RDONLY | O_DIRECTORY);
  int fds[] = {open(NODE, flags),
               open64(NODE, flags),
               openat(AT_FDCWD, NODE, flags),
               openat(folder, "video0", O_RDWR),
               open("//dev/./../dev/video0", O_RDWR),
               (int)syscall(SYS_openat, AT_FDCWD, NODE, O_RDWR)};
  for (size_t i = 0; i < COUNT(fds); i++) CHECK(is_camera(fds[i]) && close(fds[i]) == 0);
  FILE *file = fopen(NODE, "r+");
  CHECK(file && is_camera(fileno(file)) && fclose(file) == 0);
  FAILS(open("/dev/video99", O_RDWR), ENOENT);
  FAILS(open(NODE, O_RDONLY | O_DIRECTORY), ENOTDIR);
  CHECK(close(folder) == 0);

  int fd = open(NODE, O_RDONLY);
  CHECK(fd == folder && (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY && fcntl(fd, F_GETFD) == 0);
  FAILS(write(fd, "x", 1), EBADF);
  CHECK(syscall(SYS_ioctl, fd, VIDIOC_G_INPUT, &(int){0}) == 0 && syscall(SYS_close, fd) == 0);
}

static void looking(void) {
  struct stat by_name = {0};
  struct stat by_descriptor = {0};
  struct statx extended = {0};
  int fd = open_camera(0);
  CHECK(lstat(NODE, &by_name) == 0 && is_node(&by_name) && stat(NODE, &by_name) == 0 && is_node(&by_name));
  CHECK(fstat(fd, &by_descriptor) == 0 && by_descriptor.st_rdev == by_name.st_rdev);
  CHECK(is_node(&by_descriptor) && by_descriptor.st_ino == by_name.st_ino);
  CHECK(statx(AT_FDCWD, NODE, 0, STATX_BASIC_STATS, &extended) == 0 && extended.stx_rdev_major == VIDEO_MAJOR);
  CHECK(access(NODE, R_OK | W_OK) == 0 && close(fd) == 0);

  char path[PATH_MAX];
  char text[PATH_MAX] = "";
  CHECK(snprintf(path, sizeof path, "/sys/dev/char/%d:%u/uevent", VIDEO_MAJOR, minor(by_name.st_rdev)) > 0);
  fd = open(path, O_RDONLY);
  CHECK(read(fd, text, sizeof text - 1) > 0 && strstr(text, "DEVNAME=video0\n") && close(fd) == 0);
  CHECK(realpath("/sys/class/video4linux/video0", path) && strncmp(path, "/sys/devices/", 13) == 0);

  int found = 0;
  DIR *folder = opendir("/dev");
  for (const struct dirent *entry; folder && (entry = readdir(folder));) {
    found += entry->d_type == DT_CHR && (!strcmp(entry->d_name, "video0") || !strcmp(entry->d_name, "null"));
  }
  CHECK(found == 2 && closedir(folder) == 0);
  glob_t matches;
  CHECK(glob("/dev/vid*", 0, NULL, &matches) == 0 && strcmp(matches.gl_pathv[0], NODE) == 0);
  globfree(&matches);
}

static void copies(void) {
  int fd = open_with_buffers(0);
  int all[] = {fd, dup(fd), dup2(fd, 200), dup3(fd, 201, O_CLOEXEC), fcntl(fd, F_DUPFD, 300)};
  CHECK(stream(all[1], VIDIOC_STREAMON) == 0 && fcntl(all[2], F_SETFL, O_NONBLOCK) == 0);
  FAILS(dequeue(fd), EAGAIN);
  for (size_t i = 0; i < COUNT(all); i++) CHECK(!queue_is_free() && is_camera(all[i]) && close(all[i]) == 0);
  CHECK(queue_is_free());
}

static void passing(void) {
  int ends[2];
  int fd = open_with_buffers(0);
  char control[CMSG_SPACE(sizeof fd)] __attribute__((aligned(8))) = "";
  struct iovec byte = {(char[]){0}, 1};
  struct msghdr message = {.msg_iov = &byte, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  struct cmsghdr *rights = (struct cmsghdr *)control;
  *rights = (struct cmsghdr){CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS};
  memcpy(CMSG_DATA(rights), &fd, sizeof fd);
  CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && sendmsg(ends[0], &message, 0) == 1);
  CHECK(close(fd) == 0 && !queue_is_free() && recvmsg(ends[1], &message, 0) == 1);
  memcpy(&fd, CMSG_DATA(rights), sizeof fd);
  CHECK(is_camera(fd) && close(fd) == 0 && queue_is_free());
  CHECK(close(ends[0]) == 0 && close(ends[1]) == 0);
}

static void mappings(void) {
  int fd = open_with_buffers(0);
  size_t length = query(fd, 0).length;
  char *first = map(fd, 0);
  char *second = map(fd, 0);
  first[0] = 'x';
  CHECK(second[0] == 'x' && munmap(first, length) == 0 && munmap(second, length) == 0);
  CHECK(!(query(fd, 0).flags & V4L2_BUF_FLAG_MAPPED));
  first = map(fd, 0);
  CHECK(first[0] == 'x');
  FAILS(mmap(NULL, length + PAGE, PROT_READ, MAP_SHARED, fd, query(fd, 0).m.offset), EINVAL);

  queue_all(fd);
  CHECK(stream(fd, VIDIOC_STREAMON) == 0 && dequeue(fd) == 0 && dequeue(fd) == 0);
  second = map(fd, 1);
  CHECK(!is_blank(first + 1, length - 1) && !is_blank(second, length) && munmap(second, length) == 0);
  CHECK(close(fd) == 0 && !queue_is_free());
  CHECK(munmap(first, PAGE) == 0 && !queue_is_free());
  CHECK(munmap(first + PAGE, length - PAGE) == 0 && queue_is_free());
}

/* Captures into the program's own memory: USERPTR if `descriptors` is NULL, else DMABUF. */
static void capture_into(int fd, char *const *memory, const int *descriptors, unsigned length) {
  struct v4l2_buffer buffer = {.type = CAPTURE, .memory = descriptors ? V4L2_MEMORY_DMABUF : V4L2_MEMORY_USERPTR};
  CHECK(request_buffers(fd, BUFFERS, buffer.memory) == 0);
  for (unsigned i = 0; i < BUFFERS; i++) {
    struct v4l2_buffer given = {.index = i, .type = CAPTURE, .memory = buffer.memory, .length = length};
    given.m.userptr = descriptors ? (unsigned)descriptors[i] : (uintptr_t)memory[i];
    CHECK(is_blank(memory[i], length) && ioctl(fd, VIDIOC_QBUF, &given) == 0);
  }
  CHECK(stream(fd, VIDIOC_STREAMON) == 0 && ioctl(fd, VIDIOC_DQBUF, &buffer) == 0 && !is_blank(memory[0], length));
  CHECK(descriptors ? buffer.m.fd == descriptors[0] : buffer.m.userptr == (uintptr_t)memory[0]);
  CHECK(close(fd) == 0);
  for (unsigned i = 0; i < BUFFERS; i++) CHECK(munmap(memory[i], length) == 0);
}

static void user_pointers(void) {
  int fd = open_with_buffers(0);
  unsigned length = query(fd, 0).length;
  char *memory[BUFFERS];
  for (unsigned i = 0; i < BUFFERS; i++) {
    memory[i] = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  }
  capture_into(fd, memory, NULL, length);
}

static void dmabufs(void) {
  int fd = open_with_buffers(0);
  unsigned length = query(fd, 0).length;
  char *memory[BUFFERS];
  int descriptors[BUFFERS];
  int spare = export_buffer(fd, 0);
  CHECK(query(fd, 0).flags & V4L2_BUF_FLAG_MAPPED && close(spare) == 0 && !(query(fd, 0).flags & V4L2_BUF_FLAG_MAPPED));
  for (unsigned i = 0; i < BUFFERS; i++) {
    descriptors[i] = export_buffer(fd, i);
    memory[i] = mmap(NULL, length, PROT_READ, MAP_SHARED, descriptors[i], 0);
    CHECK(memory[i] != MAP_FAILED && lseek(descriptors[i], 0, SEEK_END) >= length);
  }
  CHECK(close(fd) == 0);
  capture_into(open_camera(0), memory, descriptors, length);
  for (unsigned i = 0; i < BUFFERS; i++) CHECK(close(descriptors[i]) == 0);
}

static void bad_pointers(void) {
  int fd = open_camera(0);
  FAILS(ioctl(fd, VIDIOC_QUERYCAP, bad_address), EFAULT);
  FAILS(ioctl(fd, VIDIOC_G_FMT, NULL), EFAULT);
  FAILS(ioctl(fd, VIDIOC_G_EXT_CTRLS, &(struct v4l2_ext_controls){.count = 1, .controls = bad_address}), EFAULT);
  FAILS(ioctl(fd, _IO('V', 250)), ENOTTY);
  CHECK(request_buffers(fd, BUFFERS, V4L2_MEMORY_USERPTR) == 0);
  struct v4l2_buffer buffer = {.type = CAPTURE, .memory = V4L2_MEMORY_USERPTR, .m.userptr = PAGE, .length = 1 << 24};
  FAILS(ioctl(fd, VIDIOC_QBUF, &buffer), EFAULT);
  CHECK(request_buffers(fd, 0, V4L2_MEMORY_USERPTR) == 0);
  FAILS(syscall(SYS_read, fd, bad_address, 100), EFAULT);
  CHECK(is_camera(fd) && !isatty(fd) && close(fd) == 0);
}

/* Linux reads a buffer's planes before it finds that the camera has no such queue. */
static void bad_planes(void) {
  int fd = open_camera(0);
  char *page = mmap(NULL, (size_t)2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(page != MAP_FAILED && mprotect(page + PAGE, PAGE, PROT_NONE) == 0);
  struct v4l2_plane *end = (struct v4l2_plane *)(page + PAGE);
  const struct {
    struct v4l2_plane *planes;
    unsigned count;
    int error;
  } cases[] = {{end - 2, 2, EINVAL}, {end - 1, 2, EFAULT},     {bad_address, 1, EFAULT},
               {end - 9, 9, EINVAL}, {bad_address, 0, EINVAL}, {bad_address, UINT_MAX, EINVAL}};
  for (size_t i = 0; i < 2 * COUNT(cases); i++) {
    struct v4l2_buffer buffer = {.type = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE, .memory = V4L2_MEMORY_MMAP};
    buffer.m.planes = cases[i / 2].planes;
    buffer.length = cases[i / 2].count;
    FAILS(ioctl(fd, i % 2 ? VIDIOC_QBUF : VIDIOC_DQBUF, &buffer), cases[i / 2].error);
  }
  FAILS(ioctl(fd, VIDIOC_QBUF, end - 1), EFAULT);
  FAILS(ioctl(fd, VIDIOC_DQBUF, bad_address), EFAULT);
  CHECK(munmap(page, (size_t)2 * PAGE) == 0 && close(fd) == 0);
}

static void reading(void) {
  static char bytes[3 * PAGE];
  struct iovec parts[] = {{bytes, PAGE}, {bytes + PAGE, PAGE}};
  int fd = open_camera(0);
  CHECK(readv(fd, parts, 2) == 2L * PAGE && !is_blank(bytes + PAGE, PAGE) && close(fd) == 0);
  FILE *file = fopen(NODE, "rb");
  CHECK(file && fread(bytes, 1, sizeof bytes, file) == sizeof bytes && fclose(file) == 0 && queue_is_free());
}

static void *dequeue_in_thread(void *fd) { return (void *)(long)(dequeue(*(int *)fd) < 0 ? errno : 0); }

static void threads(void) {
  pthread_t thread;
  void *result = NULL;
  int fd = open_starved();
  CHECK(pthread_create(&thread, NULL, dequeue_in_thread, &fd) == 0);
  for (int i = 0; i < 20; i++) CHECK(is_camera(fd));
  CHECK(pthread_tryjoin_np(thread, NULL) == EBUSY && stream(fd, VIDIOC_STREAMOFF) == 0);
  CHECK(pthread_join(thread, &result) == 0 && (long)result == EINVAL);

  CHECK(stream(fd, VIDIOC_STREAMON) == 0 && pthread_create(&thread, NULL, dequeue_in_thread, &fd) == 0);
  queue_all(fd);
  CHECK(pthread_join(thread, &result) == 0 && !result && close(fd) == 0);
}

static atomic_int alarms;
static int starved;

/* The fifth alarm feeds the camera, from inside the handler. */
static void on_alarm(int signal) {
  (void)signal;
  if (++alarms == 5 && starved) queue_all(starved);
}

static void set_alarms(int flags, long microseconds) {
  CHECK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm, .sa_flags = flags}, NULL) == 0);
  CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, microseconds}, {0, microseconds}}, NULL) == 0);
}

static void signals(void) {
  int fd = open_starved();
  set_alarms(0, 10000);
  FAILS(dequeue(fd), EINTR);
  set_alarms(SA_RESTART, 10000);
  FAILS(poll_one(fd, POLLPRI, -1), EINTR);
  set_alarms(SA_RESTART, 0);
  alarms = 0;
  starved = fd;
  set_alarms(SA_RESTART, 10000);
  CHECK(dequeue(fd) == 0 && alarms >= 5);
  set_alarms(SA_RESTART, 0);
  starved = 0;
  CHECK(close(fd) == 0);
}

static void forking(void) {
  int fd = open_with_buffers(0);
  size_t length = query(fd, 0).length;
  char *memory = map(fd, 0);
  pid_t child = fork();
  if (child == 0) {
    queue_all(fd);
    _exit(stream(fd, VIDIOC_STREAMON) || dequeue(fd) || close(fd));
  }
  CHECK(exit_status(child) == 0 && !is_blank(memory, length) && dequeue(fd) == 0);
  CHECK(munmap(memory, length) == 0 && close(fd) == 0 && queue_is_free());
}

static void executing(void) {
  int fd = open_with_buffers(O_CLOEXEC);
  for (int inherit = 0; inherit < 2; inherit++) {
    pid_t child = fork();
    if (child == 0) {
      dup3(fd, 77, inherit ? 0 : O_CLOEXEC);
      _exit(execl("/proc/self/exe", "scenes", "--is-camera", "77", NULL));
    }
    CHECK(WEXITSTATUS(exit_status(child)) == !inherit);
  }
  CHECK(close(fd) == 0 && queue_is_free());
}

static void killing(void) {
  int ready[2];
  CHECK(pipe(ready) == 0);
  pid_t child = fork();
  if (child == 0) {
    int fd = open_starved();
    map(fd, 0);
    CHECK(write(ready[1], "!", 1) == 1);
    _exit(dequeue(fd));
  }
  CHECK(read(ready[0], (char[]){0}, 1) == 1 && !queue_is_free());
  CHECK(kill(child, SIGKILL) == 0 && WTERMSIG(exit_status(child)) == SIGKILL && queue_is_free());
  CHECK(close(ready[0]) == 0 && close(ready[1]) == 0);
}

static void subscribe(int fd) {
  struct v4l2_event_subscription wish = {V4L2_EVENT_CTRL, V4L2_CID_BRIGHTNESS, V4L2_EVENT_SUB_FL_ALLOW_FEEDBACK, {0}};
  CHECK(set_brightness(fd, 1) == 0 && ioctl(fd, VIDIOC_SUBSCRIBE_EVENT, &wish) == 0);
}

static void *queue_later(void *fd) {
  usleep(20000);
  queue_all(*(int *)fd);
  return NULL;
}

static void polling(void) {
  int ends[2];
  pthread_t thread;
  int fd = open_starved();
  subscribe(fd);
  CHECK(pipe(ends) == 0);
  struct pollfd fds[] = {{fd, POLLPRI, 0}, {ends[0], POLLIN, 0}, {-1, POLLIN, 0}};
  CHECK(poll(fds, 3, 20) == 0 && write(ends[1], "!", 1) == 1);
  CHECK(poll(fds, 3, -1) == 1 && fds[0].revents == 0 && fds[1].revents == POLLIN);
  CHECK(set_brightness(fd, 2) == 0 && ppoll(fds, 3, NULL, NULL) == 2 && fds[0].revents == POLLPRI);

  fd_set in;
  fd_set urgent;
  FD_ZERO(&in);
  FD_SET(ends[0], &in);
  FD_ZERO(&urgent);
  FD_SET(fd, &urgent);
  CHECK(select(FD_SETSIZE, &in, NULL, &urgent, NULL) == 2 && FD_ISSET(fd, &urgent) && FD_ISSET(ends[0], &in));
  CHECK(ioctl(fd, VIDIOC_DQEVENT, &(struct v4l2_event){0}) == 0);
  struct timeval timeout = {0, 20000};
  CHECK(select(fd + 1, NULL, NULL, &urgent, &timeout) == 0 && !FD_ISSET(fd, &urgent) && timeout.tv_usec == 0);

  CHECK(pthread_create(&thread, NULL, queue_later, &fd) == 0);
  CHECK(poll_one(fd, POLLIN, LONG_WAIT) == POLLIN && pthread_join(thread, NULL) == 0);
  CHECK(close(fd) == 0 && close(ends[0]) == 0 && close(ends[1]) == 0 && poll_one(fd, POLLIN, 0) == POLLNVAL);
}

static int watch(int epoll, int operation, int fd, unsigned events) {
  return epoll_ctl(epoll, operation, fd, &(struct epoll_event){events, {.fd = fd}});
}

static void epolling(void) {
  int ends[2];
  pthread_t thread;
  struct epoll_event events[4];
  int fd = open_starved();
  int epoll = epoll_create1(0);
  subscribe(fd);
  CHECK(pipe(ends) == 0 && watch(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN) == 0);
  CHECK(watch(epoll, EPOLL_CTL_ADD, fd, EPOLLPRI) == 0 && epoll_wait(epoll, events, 4, 20) == 0);
  FAILS(watch(epoll, EPOLL_CTL_ADD, fd, EPOLLPRI), EEXIST);
  CHECK(set_brightness(fd, 2) == 0 && poll_one(epoll, POLLIN, LONG_WAIT) == POLLIN);
  CHECK(epoll_wait(epoll, events, 4, -1) == 1 && events[0].events == EPOLLPRI && events[0].data.fd == fd);
  CHECK(write(ends[1], "!", 1) == 1 && epoll_wait(epoll, events, 4, -1) == 2 && read(ends[0], (char[]){0}, 1) == 1);

  CHECK(watch(epoll, EPOLL_CTL_MOD, fd, EPOLLPRI | EPOLLET) == 0 && epoll_wait(epoll, events, 4, -1) == 1);
  CHECK(epoll_wait(epoll, events, 4, 20) == 0 && ioctl(fd, VIDIOC_DQEVENT, &(struct v4l2_event){0}) == 0);
  CHECK(set_brightness(fd, 3) == 0 && epoll_wait(epoll, events, 4, LONG_WAIT) == 1);

  CHECK(watch(epoll, EPOLL_CTL_MOD, fd, EPOLLIN | EPOLLONESHOT) == 0);
  CHECK(pthread_create(&thread, NULL, queue_later, &fd) == 0);
  CHECK(epoll_wait(epoll, events, 4, LONG_WAIT) == 1 && events[0].events == EPOLLIN);
  CHECK(pthread_join(thread, NULL) == 0 && epoll_wait(epoll, events, 4, 20) == 0);

  CHECK(watch(epoll, EPOLL_CTL_MOD, fd, EPOLLIN) == 0 && close(fd) == 0);
  CHECK(queue_is_free() && epoll_wait(epoll, events, 4, 0) == 0);
  CHECK(close(epoll) == 0 && close(ends[0]) == 0 && close(ends[1]) == 0);
}

static void other_files(void) {
  struct stat status = {0};
  int fd = open_camera(0);
  CHECK(close(fd) == 0 && open("/dev/zero", O_RDWR) == fd && fstat(fd, &status) == 0 && !is_node(&status));
  char byte = 'x';
  errno = EDOM;
  CHECK(read(fd, &byte, 1) == 1 && byte == 0 && errno == EDOM);
  FAILS(ioctl(fd, VIDIOC_QUERYCAP, &(struct v4l2_capability){0}), ENOTTY);
  CHECK(close(fd) == 0);
  FAILS(open("/proc/video0", O_RDONLY), ENOENT);

  /* As a daemon does. */
  fd = open_camera(0);
  CHECK(close_range((unsigned)fd + 1, ~0U, 0) == 0 && is_camera(fd) && close(fd) == 0);
}

#define SCENE(name) \
  { #name, name }
static const struct {
  const char *name;
  void (*play)(void);
} scenes[] = {
    SCENE(opening), SCENE(looking),  SCENE(copies),        SCENE(passing),      SCENE(mappings),   SCENE(dmabufs),
    SCENE(reading), SCENE(threads),  SCENE(signals),       SCENE(forking),      SCENE(executing),  SCENE(killing),
    SCENE(polling), SCENE(epolling), SCENE(user_pointers), SCENE(bad_pointers), SCENE(bad_planes), SCENE(other_files),
};

int main(int count, char **arguments) {
  if (count == 3 && strcmp(arguments[1], "--is-camera") == 0) return !is_camera((int)strtol(arguments[2], NULL, 10));
  for (size_t i = 0; i < COUNT(scenes); i++) {
    bool wanted = count == 1;
    for (int j = 1; j < count; j++) wanted |= strcmp(arguments[j], scenes[i].name) == 0;
    if (!wanted) continue;
    scenes[i].play();
    CHECK(puts(scenes[i].name) >= 0 && fflush(stdout) == 0);
  }
}
