#include "readiness.h"

#include <limits.h>
#include <poll.h>

#include "interpose.h"

nanoseconds from_timespec(const struct timespec *length) {
  if (!length) return FOREVER;
  if (length->tv_sec < 0 || length->tv_nsec < 0 || length->tv_nsec >= SECOND) return -EINVAL;
  return length->tv_sec > INT_MAX ? FOREVER : length->tv_sec * SECOND + length->tv_nsec;
}

struct timespec to_timespec(nanoseconds length) {
  return (struct timespec){length / SECOND, length % SECOND};
}

nanoseconds from_milliseconds(int length) { return length < 0 ? FOREVER : (nanoseconds)length * MILLISECOND; }

int to_milliseconds(nanoseconds length) {
  if (length == FOREVER) return FOREVER;
  nanoseconds rounded = (length + MILLISECOND - 1) / MILLISECOND;
  return rounded > INT_MAX ? INT_MAX : (int)rounded;
}

static nanoseconds now(void) {
  struct timespec time = {0};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * SECOND + time.tv_nsec;
}

nanoseconds deadline_after(nanoseconds length) { return length == FOREVER ? FOREVER : now() + length; }

nanoseconds time_until(nanoseconds deadline) {
  if (deadline == FOREVER) return FOREVER;
  nanoseconds left = deadline - now();
  return left > 0 ? left : 0;
}

int start_poll(struct call *call, struct poll_entry *entries, size_t count, nanoseconds timeout) {
  struct header request = {
      REQUEST_POLL, (uint32_t)(count * sizeof *entries), {to_milliseconds(timeout), (int64_t)entries}};
  return call_start(call, &request, entries);
}

long finish_poll(struct call *call, int started, struct poll_entry *entries, size_t count) {
  long result = started < 0 ? started : call_finish(call);
  if (result != -ENODEV) return result;
  for (size_t i = 0; i < count; i++) entries[i].revents = POLLERR | POLLHUP | (entries[i].events & POLLPRI);
  return 0;
}
