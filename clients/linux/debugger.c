/* ptrace. A thread has one tracer at most, so the supervisor makes way for a debugger that attaches. */
#include <stdarg.h>
#include <sys/ptrace.h>
#include <time.h>

#include "handover.h"
#include "interpose.h"
#include "session.h"

enum { MOST_TRIES = 1000, PAUSE_NANOSECONDS = 2000000 };

static long our_ptrace(enum __ptrace_request request, ...) {
  va_list rest;
  va_start(rest, request);
  pid_t thread = va_arg(rest, pid_t);
  void *address = va_arg(rest, void *);
  void *data = va_arg(rest, void *);
  va_end(rest);
  bool attaches = (request == PTRACE_ATTACH || request == PTRACE_SEIZE) && session() && session()->is_supervised;
  /* It says no once it has let go. */
  for (int tries = 0; attaches && tries < MOST_TRIES && ask_for_release(session()->folder, thread) == 0; tries++) {
    KERNEL(SYS_nanosleep, &(struct timespec){.tv_nsec = PAUSE_NANOSECONDS}, NULL);
  }
  return NEXT(ptrace)(request, thread, address, data);
}
EXPORT(ptrace, our_ptrace);
