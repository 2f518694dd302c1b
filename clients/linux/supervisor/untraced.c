/* In place of the tracer, on a machine for which there is no stub. `run` then asks only for the mode "libc". */
#include <errno.h>

#include "supervisor.h"

int listen_for_handovers(void) {
  errno = ENOSYS;
  return -1;
}

void thread_stopped(pid_t thread, int status) { (void)thread, (void)status; }

void thread_ended(pid_t thread) { (void)thread; }

bool has_open_detours(void) { return false; }
