/* Watches for cameras with no libudev. Prints the kernel's uevents and inotify's news of /dev, a line for each. */
#include <assert.h>
#include <errno.h>
#include <linux/netlink.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/socket.h>
#include <unistd.h>

static int open_uevents(void) {
  int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_NONBLOCK, NETLINK_KOBJECT_UEVENT);
  struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = 1};
  int failed = bind(fd, (struct sockaddr *)&address, sizeof address);
  failed |= getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address});
  assert(!failed && address.nl_family == AF_NETLINK && address.nl_pid != 0 && address.nl_groups == 1);
  ssize_t length = recv(fd, &address, sizeof address, 0);
  assert(length == -1 && errno == EAGAIN);
  return fd;
}

static void print_uevent(int fd) {
  char text[4096] = "";
  struct sockaddr_nl sender = {0};
  ssize_t length = recvfrom(fd, text, 1, MSG_PEEK | MSG_TRUNC, (struct sockaddr *)&sender, &(socklen_t){sizeof sender});
  if (length < 0 && errno == EAGAIN) return;
  ssize_t taken = read(fd, text, sizeof text);
  assert(taken == length && sender.nl_pid == 0 && sender.nl_groups == 1);
  for (ssize_t i = 0; i < length; i++) putchar(text[i] ? text[i] : ' ');
  putchar('\n');
}

static void print_changes(int fd, int watch) {
  _Alignas(struct inotify_event) char events[4096];
  ssize_t length = read(fd, events, sizeof events);
  for (ssize_t at = 0; at < length;) {
    const struct inotify_event *event = (struct inotify_event *)(events + at);
    assert(event->wd == watch);
    printf("%s /dev/%s\n", event->mask & IN_CREATE ? "created" : "deleted", event->name);
    at += (ssize_t)(sizeof *event + event->len);
  }
}

int main(void) {
  int original = inotify_init1(IN_NONBLOCK);
  int watch = inotify_add_watch(original, "/dev/", IN_CREATE | IN_DELETE);
  struct pollfd sources[] = {{.fd = open_uevents(), .events = POLLIN}, {.fd = dup(original), .events = POLLIN}};
  close(original);
  puts("ready");
  while (fflush(stdout) == 0 && poll(sources, 2, -1) > 0) {
    if (sources[0].revents) print_uevent(sources[0].fd);
    if (sources[1].revents) print_changes(sources[1].fd, watch);
  }
  return 1;
}
