/* Takes the requests of hand_over. Only the thread that waits for a tracee may attach to it, and that thread is in
 * waitpid, so this runs in its handler of SIGIO. It touches no table: tracer.c meets each thread at its first stop. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "../handover.h"
#include "supervisor.h"

enum {
  OPTIONS = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK | PTRACE_O_TRACECLONE,
  MESSAGE_SIZE = 1024,
};

static int listener;

/* 0 if the thread has none. */
static pid_t tracer_of(pid_t thread) {
  char text[MESSAGE_SIZE] = "";
  (void)snprintf(text, sizeof text, "/proc/%d/status", thread);
  int fd = open(text, O_RDONLY | O_CLOEXEC);
  ssize_t length = fd < 0 ? -1 : read(fd, text, sizeof text - 1);
  if (fd >= 0) close(fd);
  text[length < 0 ? 0 : length] = '\0';
  const char *digit = strstr(text, "\nTracerPid:\t");
  pid_t tracer = 0;
  for (digit = digit ? strchr(digit, '\t') + 1 : ""; *digit >= '0' && *digit <= '9'; digit++)
    tracer = tracer * 10 + *digit - '0';
  return tracer;
}

/* Once, since a script may start any number of programs. */
static void report(const struct handover_request *request, int error) {
  static bool reported;
  char text[MESSAGE_SIZE];
  const char *advice = tracer_of(request->thread)
                           ? "It has a debugger or strace already, and a program can have only one tracer"
                           : "Allow ptrace in the seccomp profile, set kernel.yama.ptrace_scope to 0 or 1, or link the "
                             "program with glibc";
  int length =
      snprintf(text, sizeof text,
               "v4l2d: %.200s will not see the rig's nodes: ptrace(PTRACE_SEIZE) was refused with errno %d. %s.\n",
               request->program, error, advice);
  if (!reported && write(STDERR_FILENO, text, (size_t)length) > 0) reported = true;
}

/* Each returns 0 or an errno. */
static int seize(const struct handover_request *request) {
  int error = ptrace(PTRACE_SEIZE, request->thread, NULL, (long)OPTIONS) == 0 ? 0 : errno;
  /* It is still ours if its last exec failed. */
  if (error && tracer_of(request->thread) == getpid()) return 0;
  if (error && request->is_final) report(request, error);
  return error;
}

static int release(pid_t thread) {
  if (ptrace(PTRACE_INTERRUPT, thread, NULL, NULL) < 0) return errno;
  wanted_by_debugger = thread;
  return 0;
}

static void take_requests(int number) {
  (void)number;
  int saved_errno = errno;
  struct handover_request request;
  struct sockaddr_un sender;
  for (socklen_t length = sizeof sender;
       recvfrom(listener, &request, sizeof request, 0, (struct sockaddr *)&sender, &length) == sizeof request;
       length = sizeof sender) {
    int error = request.is_release ? release(request.thread) : seize(&request);
    struct handover_reply reply = {-error, getpid()};
    sendto(listener, &reply, sizeof reply, 0, (struct sockaddr *)&sender, length);
  }
  errno = saved_errno;
}

int listen_for_handovers(void) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  (void)snprintf(address.sun_path, sizeof address.sun_path, "%s/" SUPERVISOR_SOCKET, settings.folder);
  listener = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (listener < 0 || bind(listener, (struct sockaddr *)&address, sizeof address) < 0) return -1;
  if (sigaction(SIGIO, &(struct sigaction){.sa_handler = take_requests, .sa_flags = SA_RESTART}, NULL) < 0) return -1;
  return fcntl(listener, F_SETOWN, getpid()) < 0 ? -1 : fcntl(listener, F_SETFL, O_NONBLOCK | O_ASYNC);
}
