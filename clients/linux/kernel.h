/* System calls that pass no C library. A failure is a negative errno. */
#pragma once

#include <sys/syscall.h>

/* Headers before Linux 5.11 lack these. Their numbers are the same on every machine. */
#ifndef SYS_clone3
#define SYS_clone3 435
#endif
#ifndef SYS_faccessat2
#define SYS_faccessat2 439
#endif
#ifndef SYS_epoll_pwait2
#define SYS_epoll_pwait2 441
#endif

enum { KERNEL_SIGSET_SIZE = 8 };

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

long kernel_call(long number, long a, long b, long c, long d, long e, long f);

/* A system call that nobody intercepts, that leaves errno alone and that is no cancellation point. */
#define KERNEL(...) KERNEL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define KERNEL_PADDED(number, a, b, c, d, e, f, ...) \
  kernel_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
