/* What poll, select and epoll share. */
#pragma once
#include <stddef.h>
#include <time.h>

#include "call.h"

/* A time on the monotonic clock, or a length of time, in nanoseconds. */
typedef int64_t nanoseconds;
enum { FOREVER = -1, MILLISECOND = 1000000, SECOND = 1000000000 };

/* FOREVER for NULL, and -EINVAL for a length that is not valid. */
nanoseconds from_timespec(const struct timespec *length);
struct timespec to_timespec(nanoseconds length);
nanoseconds from_milliseconds(int length);
/* Rounds up, so that no wait ends early. */
int to_milliseconds(nanoseconds length);
nanoseconds deadline_after(nanoseconds length);
nanoseconds time_until(nanoseconds deadline);

/* Asks for the state of `entries`, which the bridge answers when one is ready or `timeout` has passed. */
int start_poll(struct call *call, struct poll_entry *entries, size_t count, nanoseconds timeout);
/* Fills in `revents`. `started` is the result of start_poll. Without a bridge, every file is an unplugged device. */
long finish_poll(struct call *call, int started, struct poll_entry *entries, size_t count);
