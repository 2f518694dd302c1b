/* poll and select. The bridge waits for the devices, while the kernel waits for the bridge and all the rest. */
#include <pthread.h>
#include <sys/select.h>

#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "readiness.h"

/* The lists below are on the stack, as poll may be called in a signal handler. */
enum { MOST_DESCRIPTORS = 1 << 16 };

static size_t count_devices(const struct pollfd *fds, nfds_t count) {
  struct device_file file;
  size_t devices = 0;
  if (!any_marked() || !fds || count > MOST_DESCRIPTORS) return 0;
  for (nfds_t i = 0; i < count; i++) devices += find_device_file(fds[i].fd, &file);
  return devices;
}

/* `others` has room for the call's connection after its `count` entries. */
static long wait_for_any(struct call *call, struct pollfd *others, nfds_t count, const sigset_t *mask) {
  volatile long result = 0;
  others[count] = (struct pollfd){call->link.fd, POLLIN, 0};
  pthread_cleanup_push(call_abandon, call);
  result = from_libc(NEXT(ppoll)(others, count + 1, NULL, mask));
  pthread_cleanup_pop(false);
  if (!others[count].revents) call_interrupt(call);
  return result;
}

static long poll_mixed(struct pollfd *fds, nfds_t count, size_t capacity, nanoseconds timeout, const sigset_t *mask) {
  struct pollfd others[count + 1];
  struct poll_entry devices[capacity];
  nfds_t places[capacity];
  size_t found = 0;
  for (nfds_t i = 0; i < count; i++) {
    struct device_file file;
    others[i] = (struct pollfd){fds[i].fd, fds[i].events, 0};
    if (found == capacity || !find_device_file(fds[i].fd, &file)) continue;
    others[i].fd = -1;
    places[found] = i;
    devices[found++] = (struct poll_entry){file.id, (uint16_t)fds[i].events, 0};
  }

  long waited = from_libc(NEXT(ppoll)(others, count, &(struct timespec){0}, mask));
  if (waited < 0) return waited;
  if (waited > 0) timeout = 0;
  struct call call;
  int started = start_poll(&call, devices, found, timeout);
  if (started == 0 && timeout != 0) waited = wait_for_any(&call, others, count, mask);
  long answered = finish_poll(&call, started, devices, found);

  for (size_t i = 0; i < found; i++) others[places[i]].revents = (short)devices[i].revents;
  long ready = 0;
  for (nfds_t i = 0; i < count; i++) {
    fds[i].revents = others[i].revents;
    ready += fds[i].revents != 0;
  }
  if (ready > 0) return ready;
  return waited < 0 ? waited : answered;
}

int our_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask) {
  size_t devices = count_devices(fds, count);
  if (devices == 0 || from_timespec(timeout) == -EINVAL) return NEXT(ppoll)(fds, count, timeout, mask);
  return (int)to_libc(poll_mixed(fds, count, devices, from_timespec(timeout), mask));
}
EXPORT(ppoll, our_ppoll);

int kernel_ppoll(struct pollfd *fds, nfds_t count, struct timespec *timeout, const sigset_t *mask) {
  size_t devices = count_devices(fds, count);
  if (devices == 0 || from_timespec(timeout) == -EINVAL) {
    return (int)to_libc(KERNEL(SYS_ppoll, fds, count, timeout, mask, KERNEL_SIGSET_SIZE));
  }
  nanoseconds deadline = deadline_after(from_timespec(timeout));
  long result = poll_mixed(fds, count, devices, from_timespec(timeout), mask);
  if (timeout && deadline != FOREVER) *timeout = to_timespec(time_until(deadline));
  return (int)to_libc(result);
}

int our_poll(struct pollfd *fds, nfds_t count, int milliseconds) {
  size_t devices = count_devices(fds, count);
  if (devices == 0) return NEXT(poll)(fds, count, milliseconds);
  return (int)to_libc(poll_mixed(fds, count, devices, from_milliseconds(milliseconds), NULL));
}
EXPORT(poll, our_poll);
EXPORT(__poll, our_poll);

static int fortified_poll(struct pollfd *fds, nfds_t count, int milliseconds, size_t capacity) {
  if (count > capacity / sizeof *fds) overflow_detected();
  return our_poll(fds, count, milliseconds);
}
EXPORT(__poll_chk, fortified_poll);

static int fortified_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask,
                           size_t capacity) {
  if (count > capacity / sizeof *fds) overflow_detected();
  return our_ppoll(fds, count, timeout, mask);
}
EXPORT(__ppoll_chk, fortified_ppoll);

/* What select asks of a descriptor in its read, write and exception sets, and which answers count. */
enum { SETS = 3 };
static const struct {
  short asks;
  short counts;
} meanings[SETS] = {
    {POLLIN | POLLRDNORM | POLLRDBAND, POLLIN | POLLRDNORM | POLLRDBAND | POLLHUP | POLLERR},
    {POLLOUT | POLLWRNORM | POLLWRBAND, POLLOUT | POLLWRNORM | POLLWRBAND | POLLERR},
    {POLLPRI, POLLPRI},
};

/* Not FD_ISSET, which refuses the larger sets that some programs allocate. */
static unsigned long *word_of(fd_set *set, int fd) { return (unsigned long *)set + fd / NFDBITS; }
static unsigned long bit_of(int fd) { return 1UL << (fd % NFDBITS); }

static short events_of(fd_set *const sets[SETS], int fd) {
  int events = 0;
  for (int i = 0; i < SETS; i++) {
    if (sets[i] && *word_of(sets[i], fd) & bit_of(fd)) events |= meanings[i].asks;
  }
  return (short)events;
}

static bool selects_device(int end, fd_set *const sets[SETS]) {
  struct device_file file;
  if (end > MOST_DESCRIPTORS) return false;
  for (int fd = next_marked(0); fd >= 0 && fd < end; fd = next_marked(fd + 1)) {
    if (events_of(sets, fd) && find_device_file(fd, &file)) return true;
  }
  return false;
}

static bool is_selected(const struct pollfd *entry, int set) {
  return entry->events & meanings[set].asks && entry->revents & meanings[set].counts;
}

/* Counts what select reports. A descriptor with only an answer that does not count is left out of the next round. */
static long count_selected(struct pollfd *fds, int end) {
  long ready = 0;
  for (int fd = 0; fd < end; fd++) {
    if (fds[fd].revents & POLLNVAL) return -EBADF;
    for (int set = 0; set < SETS; set++) ready += is_selected(&fds[fd], set);
    if (fds[fd].revents) fds[fd].fd = -1;
  }
  return ready;
}

static int select_mixed(int end, fd_set *const sets[SETS], nanoseconds deadline, const sigset_t *mask) {
  /* Programs pass FD_SETSIZE, which may be more than poll allows. */
  while (end > 1 && !events_of(sets, end - 1)) end--;
  struct pollfd fds[end];
  for (int fd = 0; fd < end; fd++) {
    short events = events_of(sets, fd);
    fds[fd] = (struct pollfd){events ? fd : -1, events, 0};
  }
  long ready = 0;
  for (int polled = 1; polled > 0 && ready == 0;) {
    struct timespec left = to_timespec(time_until(deadline));
    polled = our_ppoll(fds, (nfds_t)end, deadline == FOREVER ? NULL : &left, mask);
    ready = polled < 0 ? -errno : count_selected(fds, end);
  }
  for (int set = 0; set < SETS && ready >= 0; set++) {
    for (int fd = 0; fd < end && sets[set]; fd++) {
      if (!is_selected(&fds[fd], set)) *word_of(sets[set], fd) &= ~bit_of(fd);
    }
  }
  return (int)to_libc(ready);
}

int our_pselect(int end, fd_set *in, fd_set *out, fd_set *urgent, const struct timespec *timeout,
                const sigset_t *mask) {
  fd_set *const sets[SETS] = {in, out, urgent};
  if (!selects_device(end, sets) || from_timespec(timeout) == -EINVAL) {
    return NEXT(pselect)(end, in, out, urgent, timeout, mask);
  }
  return select_mixed(end, sets, deadline_after(from_timespec(timeout)), mask);
}
EXPORT(pselect, our_pselect);

int kernel_pselect(int end, fd_set *in, fd_set *out, fd_set *urgent, struct timespec *timeout, const sigset_t **mask) {
  fd_set *const sets[SETS] = {in, out, urgent};
  if (!selects_device(end, sets) || from_timespec(timeout) == -EINVAL) {
    return (int)to_libc(KERNEL(SYS_pselect6, end, in, out, urgent, timeout, mask));
  }
  nanoseconds deadline = deadline_after(from_timespec(timeout));
  int result = select_mixed(end, sets, deadline, mask ? *mask : NULL);
  if (timeout && deadline != FOREVER) *timeout = to_timespec(time_until(deadline));
  return result;
}

int our_select(int end, fd_set *in, fd_set *out, fd_set *urgent, struct timeval *timeout) {
  enum { MICROSECOND = 1000, MICROSECONDS = SECOND / MICROSECOND };
  fd_set *const sets[SETS] = {in, out, urgent};
  if (!selects_device(end, sets)) return NEXT(select)(end, in, out, urgent, timeout);
  if (!timeout) return select_mixed(end, sets, FOREVER, NULL);
  nanoseconds length = from_timespec(&(struct timespec){timeout->tv_sec + timeout->tv_usec / MICROSECONDS,
                                                        timeout->tv_usec % MICROSECONDS * MICROSECOND});
  if (length == -EINVAL) return (int)to_libc(length);
  nanoseconds deadline = deadline_after(length);
  int result = select_mixed(end, sets, deadline, NULL);
  struct timespec left = to_timespec(time_until(deadline));
  if (deadline != FOREVER) *timeout = (struct timeval){left.tv_sec, left.tv_nsec / MICROSECOND};
  return result;
}
EXPORT(select, our_select);
EXPORT(__select, our_select);
