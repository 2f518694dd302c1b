/* Waits that being traced must leave as they are. It prints the name of each that holds. */
#include <fcntl.h>
#include <linux/videodev2.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum { WHILE_IT_WAITS = 200000, TAG = 42, PATIENCE_SECONDS = 20 };

static int epoll;
static struct epoll_event found;

static void *wait_for_event(void *unused) {
  if (epoll_wait(epoll, &found, 1, -1) != 1) abort();
  return unused;
}

static void *wait_for_message(void *unused) {
  int ends[2];
  char byte = 0;
  struct msghdr message = {.msg_iov = &(struct iovec){&byte, 1}, .msg_iovlen = 1};
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) < 0 || recvmsg(ends[0], &message, 0) < 0) abort();
  return unused;
}

static pthread_t start(void *(*work)(void *)) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, work, NULL) != 0) abort();
  usleep(WHILE_IT_WAITS);
  return thread;
}

int main(void) {
  void *result = NULL;
  alarm(PATIENCE_SECONDS);
  pthread_t thread = start(wait_for_message);
  if (pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED)
    puts("cancelled");

  epoll = epoll_create1(0);
  thread = start(wait_for_event);
  pthread_kill(thread, SIGCHLD);
  usleep(WHILE_IT_WAITS);
  puts("ignored a signal");

  int camera = open("/dev/video0", O_RDWR);
  struct v4l2_event_subscription wanted = {
      .type = V4L2_EVENT_CTRL, .id = V4L2_CID_BRIGHTNESS, .flags = V4L2_EVENT_SUB_FL_SEND_INITIAL};
  epoll_ctl(epoll, EPOLL_CTL_ADD, camera, &(struct epoll_event){EPOLLPRI, {.u64 = TAG}});
  ioctl(camera, VIDIOC_SUBSCRIBE_EVENT, &wanted);
  pthread_join(thread, NULL);
  if (found.events == EPOLLPRI && found.data.u64 == TAG) puts("heard a later camera");
  return 0;
}
