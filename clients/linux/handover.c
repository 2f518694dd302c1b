#include "handover.h"

#include <errno.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>

#include "kernel.h"

/* A supervisor that dies before it answers must not keep the program from starting. */
enum { PATIENCE_SECONDS = 10 };

static long ask(long fd, const struct handover_request *request, struct handover_reply *reply) {
  long result = -EINTR;
  while (result == -EINTR) result = KERNEL(SYS_sendto, fd, request, sizeof *request, MSG_NOSIGNAL);
  if (result < 0) return result;
  do result = KERNEL(SYS_recvfrom, fd, reply, sizeof *reply);
  while (result == -EINTR);
  return result < 0 ? result : reply->result;
}

static int send_request(const char *folder, struct handover_request request) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  struct handover_reply reply = {0};
  long fd = KERNEL(SYS_socket, AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return (int)fd;
  /* An address with no name gets one from the kernel, for the reply. */
  long result = KERNEL(SYS_bind, fd, &address, sizeof address.sun_family);
  KERNEL(SYS_setsockopt, fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = PATIENCE_SECONDS},
         sizeof(struct timeval));
  (void)snprintf(address.sun_path, sizeof address.sun_path, "%.96s/" SUPERVISOR_SOCKET, folder);
  if (result == 0) result = KERNEL(SYS_connect, fd, &address, sizeof address);
  if (result == 0) result = ask(fd, &request, &reply);
  if (result < 0 && reply.supervisor && !request.is_release) {
    /* Yama lets only an ancestor trace a process, unless that names another. */
    KERNEL(SYS_prctl, PR_SET_PTRACER, reply.supervisor);
    request.is_final = 1;
    result = ask(fd, &request, &reply);
  }
  KERNEL(SYS_close, fd);
  return (int)result;
}

int hand_over(const char *folder, const char *program) {
  struct handover_request request = {.thread = (int32_t)KERNEL(SYS_gettid, 0)};
  (void)snprintf(request.program, sizeof request.program, "%s", program);
  return send_request(folder, request);
}

int ask_for_release(const char *folder, int thread) {
  return send_request(folder, (struct handover_request){.thread = thread, .is_release = 1});
}
