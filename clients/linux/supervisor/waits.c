#include "waits.h"

#include <errno.h>
#include <sys/epoll.h>
#include <sys/ptrace.h>
#include <sys/user.h>

#include "../kernel.h"
#include "divert.h"
#include "image.h"

/* The kernel's own result for a call that is made again, unless a handler runs. */
enum { RESTART_UNLESS_HANDLED = 514 };

bool is_epoll_wait(long number) {
  return number == SYS_epoll_wait || number == SYS_epoll_pwait || number == SYS_epoll_pwait2;
}

/* A bell's data is an address in the stub. It rings on, so the next wait finds it, and that one goes to the stub. */
void hide_bells(const struct space *space, pid_t thread) {
  struct user_regs_struct call = {0};
  if (ptrace(PTRACE_GETREGS, thread, NULL, &call) < 0 || (int64_t)call.rax <= 0) return;
  uint64_t kept = 0;
  for (uint64_t i = 0; i < call.rax; i++) {
    struct epoll_event event = {0};
    peek(space, call.rsi + i * sizeof event, &event, sizeof event);
    if (event.data.u64 - space->stub < image_length()) continue;
    if (kept < i) poke(space, call.rsi + kept * sizeof event, &event, sizeof event);
    kept++;
  }
  if (kept == call.rax) return;
  call.rax = kept;
  if (kept == 0) repeat_call(&call);
  ptrace(PTRACE_SETREGS, thread, NULL, &call);
}

/* A wait with a timeout is left to fail, since each new start would put its end off. */
void resume_wait(pid_t thread) {
  struct user_regs_struct call = {0};
  if (ptrace(PTRACE_GETREGS, thread, NULL, &call) < 0 || (int64_t)call.rax != -EINTR) return;
  long number = (long)call.orig_rax;
  bool is_endless = number == SYS_semop || (number == SYS_rt_sigtimedwait && !call.rdx) ||
                    (is_epoll_wait(number) && (number == SYS_epoll_pwait2 ? !call.r10 : (int)call.r10 < 0));
  call.rax = (uint64_t)-RESTART_UNLESS_HANDLED;
  if (is_endless) ptrace(PTRACE_SETREGS, thread, NULL, &call);
}
