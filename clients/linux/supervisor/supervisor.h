/* The parent of the command of `v4l2d run`. It reaps orphans, ends the command if `run` is killed, and traces the
 * programs that the preload library cannot reach. docs/run.md says why it uses ptrace. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

enum mode { MODE_LIBC, MODE_AUTO, MODE_SYSCALLS };

extern struct settings {
  enum mode mode;
  /* The session's folder, and the library as LD_PRELOAD names it. */
  const char *folder;
  const char *library;
} settings;

/* Starts to take the requests of hand_over. Returns 0, or -1 with errno. */
int listen_for_handovers(void);

/* A traced thread has stopped with this wait status. */
void thread_stopped(pid_t thread, int status);
void thread_ended(pid_t thread);
/* Whether some thread would crash if it were let go now, because the supervisor has its registers. */
bool has_open_detours(void);

/* A thread that is to be let go at its next stop. */
extern volatile sig_atomic_t wanted_by_debugger;
