/* Usage: v4l2d-supervisor PARENT MODE FOLDER LIBRARY [COMMAND [ARGUMENT...]]
 *
 * On descriptor 3, it first reads the command's environment, with a zero byte after each entry and one more at the end.
 * Then it writes a line there with the command's process id, and another with a negative errno if that could not be
 * started. It exits as a shell would for the command. With no command, a child that only waits to be killed stands in.
 */
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../handover.h"
#include "../program.h"
#include "supervisor.h"

enum { CHANNEL = 3, OWN_ARGUMENTS = 5, CANNOT_START = 126, SIGNALLED = 128, OPEN_FOLDERS = 16 };

struct settings settings;
static pid_t command;

static _Noreturn void fail(const char *what) {
  (void)fprintf(stderr, "v4l2d: %s: %s\n", what, strerror(errno));
  _exit(CANNOT_START);
}

/* It is not the supervisor's own, where a program's LD_PRELOAD and its like could do harm. */
static void take_environment(void) {
  FILE *channel = fdopen(dup(CHANNEL), "re");
  if (!channel || clearenv() != 0) fail("cannot read the environment");
  for (;;) {
    char *entry = NULL;
    size_t capacity = 0;
    if (getdelim(&entry, &capacity, '\0', channel) < 0) _exit(CANNOT_START);
    if (!*entry) {
      free(entry);
      break;
    }
    if (putenv(entry) != 0) fail("cannot set the environment");
  }
  (void)fclose(channel);
}

static void explain(const char *name, enum program_kind kind) {
  const char *why = NULL;
  if (kind == PROGRAM_FOREIGN) why = "is not a 64-bit program for this machine";
  if (kind == PROGRAM_PRIVILEGED) why = "is set-user-ID, set-group-ID or has capabilities";
  if (kind == PROGRAM_RAW && settings.mode == MODE_LIBC) {
    why = "is static, Go or on musl, and system calls are not being intercepted";
  }
  if (why) (void)fprintf(stderr, "v4l2d: %s %s. It will not see the rig's nodes.\n", name, why);
}

static _Noreturn void become_command(char **arguments, pid_t supervisor, const sigset_t *mask) {
  char found[PATH_MAX];
  enum program_kind kind = arguments[0] ? kind_of_program(AT_FDCWD, search_path(arguments[0], found)) : PROGRAM_GLIBC;
  if (prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || getppid() != supervisor) _exit(CANNOT_START);
  if (!arguments[0]) {
    dprintf(CHANNEL, "%d\n", getpid());
    for (;;) pause();
  }
  explain(arguments[0], kind);
  bool is_traced =
      kind == PROGRAM_RAW ? settings.mode != MODE_LIBC : kind == PROGRAM_GLIBC && settings.mode == MODE_SYSCALLS;
  if (is_traced && hand_over(settings.folder, arguments[0]) < 0 && settings.mode == MODE_SYSCALLS) _exit(CANNOT_START);
  dprintf(CHANNEL, "%d\n", getpid());
  sigprocmask(SIG_SETMASK, mask, NULL);
  execvp(arguments[0], arguments);
  dprintf(CHANNEL, "%d\n", -errno);
  _exit(CANNOT_START);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status, (void)kind, (void)place;
  (void)remove(path);
  return 0;
}

static volatile sig_atomic_t is_orphan;

static void lose_parent(int number) {
  (void)number;
  is_orphan = true;
  kill(command, SIGKILL);
}

/* Until the command ends. Whatever else ends is an orphan of its, or a traced thread. */
static int supervise(void) {
  int result = -1;
  while (result < 0 || has_open_detours()) {
    int status = 0;
    pid_t thread = waitpid(-1, &status, __WALL);
    if (thread < 0 && errno != EINTR) fail("waitpid");
    if (thread < 0) continue;
    if (WIFSTOPPED(status)) {
      thread_stopped(thread, status);
    } else if (thread == command) {
      result = WIFSIGNALED(status) ? SIGNALLED + WTERMSIG(status) : WEXITSTATUS(status);
    }
    if (!WIFSTOPPED(status)) thread_ended(thread);
  }
  return result;
}

int main(int count, char **arguments) {
  if (count < OWN_ARGUMENTS) {
    (void)fputs("This program is started by `v4l2d run`.\n", stderr);
    return 2;
  }
  const char *mode = arguments[2];
  settings = (struct settings){MODE_AUTO, arguments[3], arguments[4]};
  if (strcmp(mode, "auto") != 0) settings.mode = strcmp(mode, "libc") == 0 ? MODE_LIBC : MODE_SYSCALLS;

  /* `run` and the terminal signal the command themselves. */
  sigset_t signals;
  sigset_t before;
  sigfillset(&signals);
  sigprocmask(SIG_SETMASK, &signals, &before);
  if (fcntl(CHANNEL, F_SETFD, FD_CLOEXEC) < 0) fail("descriptor 3");
  take_environment();
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  prctl(PR_SET_PDEATHSIG, SIGRTMIN);
  char parent[sizeof "2147483647"];
  (void)snprintf(parent, sizeof parent, "%d", getppid());
  if (strcmp(parent, arguments[1]) != 0) return CANNOT_START;
  if (settings.mode != MODE_LIBC && listen_for_handovers() < 0) fail("cannot listen for programs to trace");

  pid_t self = getpid();
  command = fork();
  if (command < 0) fail("fork");
  if (command == 0) become_command(arguments + OWN_ARGUMENTS, self, &before);
  /* A reader of the command's pipes must see their end when the command closes them. */
  close(CHANNEL);
  close(STDIN_FILENO);
  close(STDOUT_FILENO);
  sigaction(SIGRTMIN, &(struct sigaction){.sa_handler = lose_parent, .sa_flags = SA_RESTART}, NULL);
  sigdelset(&signals, SIGRTMIN);
  sigdelset(&signals, SIGIO);
  sigprocmask(SIG_SETMASK, &signals, NULL);

  int status = supervise();
  if (is_orphan) nftw(settings.folder, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
  /* With --end-with-rig, this process leads a group that is the command's alone. */
  if (is_orphan && getpgrp() == self) kill(0, SIGKILL);
  return status;
}
