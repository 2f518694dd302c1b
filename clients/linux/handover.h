/* Having the supervisor trace the calling thread, just before that starts a program which the library cannot reach. */
#pragma once

#include <limits.h>
#include <stdint.h>

/* A datagram socket in the session's folder. It is not there under `--intercept libc`. */
#define SUPERVISOR_SOCKET "trace"

struct handover_request {
  int32_t thread;
  /* The last try, so that a refusal is to be reported. */
  int32_t is_final;
  /* The thread is a debugger's target, and is to be let go instead. */
  int32_t is_release;
  char program[NAME_MAX];
};

struct handover_reply {
  /* 0, or a negative errno. */
  int32_t result;
  int32_t supervisor;
};

/* Returns 0 or a negative errno. The supervisor tells the user of a refusal. */
int hand_over(const char *folder, const char *program);

/* Has the supervisor let go of a thread soon. Returns 0, or a negative errno if it does not trace that one. */
int ask_for_release(const char *folder, int thread);
