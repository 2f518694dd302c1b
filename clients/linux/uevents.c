#include "uevents.h"

#include <fcntl.h>
#include <linux/filter.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "call.h"
#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "session.h"

enum { KERNEL_GROUP = 1, UDEV_GROUP = 2, LAST_GROUP = 32, SOCKET_FLAGS = SOCK_CLOEXEC | SOCK_NONBLOCK };

/* What udevd's messages come from. The kernel's come from 0. */
enum { UDEV_PORT = 1 };

/* libudev's limit, in instructions. */
enum { LONGEST_FILTER = 512 };

struct name {
  char kind[sizeof "v4l2d uevents"];
  int16_t type;
  /* These keep names apart. */
  int64_t thread;
  struct timespec time;
};

static const char KIND[] = "v4l2d uevents";

static bool read_name(int fd, struct name *name) {
  struct sockaddr_un address = {0};
  socklen_t length = sizeof address;
  if (!is_marked(fd) || KERNEL(SYS_getsockname, fd, &address, &length) < 0) return false;
  memcpy(name, address.sun_path + 1, sizeof *name);
  return address.sun_family == AF_UNIX && memcmp(name->kind, KIND, sizeof KIND) == 0;
}

bool is_uevent_socket(int fd) { return read_name(fd, &(struct name){.type = 0}); }

/* Its netlink port, and what the bridge knows it by. */
static uint32_t port_of(int fd) {
  struct stat status = {0};
  KERNEL(SYS_fstat, fd, &status);
  return (uint32_t)status.st_ino;
}

static int option_of(int fd, int option) {
  int value = 0;
  KERNEL(SYS_getsockopt, fd, SOL_SOCKET, option, &value, &(socklen_t){sizeof value});
  return value;
}

/* The groups are kept as the socket's priority, which every copy shares and a Unix socket has no use for. */
static uint32_t groups_of(int fd) { return (uint32_t)option_of(fd, SO_PRIORITY); }

/* Returns whether the socket's filter shuts out all that the rig has to say. */
static bool join(int fd, uint32_t groups) {
  groups &= KERNEL_GROUP | UDEV_GROUP;
  KERNEL(SYS_setsockopt, fd, SOL_SOCKET, SO_PRIORITY, &groups, sizeof groups);
  return call_bridge(&(struct header){REQUEST_JOIN, .args = {port_of(fd), groups}}, NULL) == 1;
}

/* Moves the socket `other` to the number `fd`, with the flags that are there. */
static long replace(int fd, long other) {
  KERNEL(SYS_fcntl, other, F_SETFL, KERNEL(SYS_fcntl, fd, F_GETFL));
  long result = KERNEL(SYS_dup3, other, fd, KERNEL(SYS_fcntl, fd, F_GETFD) & FD_CLOEXEC ? O_CLOEXEC : 0);
  KERNEL(SYS_close, other);
  return result;
}

/* A monitor of joysticks or of disks has its use only on the machine's own socket. */
static void return_to_host(int fd, const struct sockaddr_nl *address) {
  struct sock_filter instructions[LONGEST_FILTER];
  socklen_t count = COUNT(instructions);
  if (KERNEL(SYS_getsockopt, fd, SOL_SOCKET, SO_GET_FILTER, instructions, &count) < 0) return;
  long real = KERNEL(SYS_socket, AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT);
  if (real < 0) return;
  struct sock_fprog filter = {(unsigned short)count, instructions};
  KERNEL(SYS_setsockopt, real, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter);
  KERNEL(SYS_setsockopt, real, SOL_SOCKET, SO_PASSCRED, &(int){option_of(fd, SO_PASSCRED)}, sizeof(int));
  KERNEL(SYS_bind, real, address, sizeof *address);
  replace(fd, real);
}

static int new_uevent_socket(int type) {
  struct name name = {.type = (int16_t)(type & ~SOCKET_FLAGS), .thread = KERNEL(SYS_gettid, 0)};
  memcpy(name.kind, KIND, sizeof KIND);
  KERNEL(SYS_clock_gettime, CLOCK_MONOTONIC, &name.time);
  int fd = connect_to_bridge(&name, sizeof name);
  if (fd < 0) return fd;
  struct header message = {REQUEST_MONITOR, .args = {port_of(fd)}};
  if (send_message(fd, &message, NULL) < 0 || receive_bytes(fd, &message, sizeof message) < 0 || message.args[0] < 0) {
    KERNEL(SYS_close, fd);
    return -ENODEV;
  }
  if (!(type & SOCK_CLOEXEC)) KERNEL(SYS_fcntl, fd, F_SETFD, 0);
  if (type & SOCK_NONBLOCK) KERNEL(SYS_fcntl, fd, F_SETFL, O_NONBLOCK);
  mark(fd);
  return fd;
}

int our_socket(int domain, int type, int protocol) {
  bool is_datagram = (type & ~SOCKET_FLAGS) == SOCK_RAW || (type & ~SOCKET_FLAGS) == SOCK_DGRAM;
  int fd = asks_for_uevents(domain, protocol) && is_datagram && session() ? new_uevent_socket(type) : -1;
  return fd >= 0 ? fd : NEXT(socket)(domain, type, protocol);
}
EXPORT(socket, our_socket);

int our_bind(int fd, const struct sockaddr *address, socklen_t length) {
  struct sockaddr_nl wanted;
  if (!is_uevent_socket(fd)) return NEXT(bind)(fd, address, length);
  if (length < sizeof wanted || address->sa_family != AF_NETLINK) return (int)to_libc(-EINVAL);
  memcpy(&wanted, address, sizeof wanted);
  if (join(fd, wanted.nl_groups)) return_to_host(fd, &wanted);
  return 0;
}
EXPORT(bind, our_bind);

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static void give_address(void *address, socklen_t *length, uint32_t port, uint32_t groups) {
  struct sockaddr_nl whole = {.nl_family = AF_NETLINK, .nl_pid = port, .nl_groups = groups};
  memcpy(address, &whole, smaller(*length, sizeof whole));
  *length = sizeof whole;
}

int our_getsockname(int fd, struct sockaddr *address, socklen_t *length) {
  if (!is_uevent_socket(fd)) return NEXT(getsockname)(fd, address, length);
  give_address(address, length, port_of(fd), groups_of(fd));
  return 0;
}
EXPORT(getsockname, our_getsockname);

static int set_netlink_option(int fd, int option, const void *value, socklen_t length) {
  uint32_t group = 0;
  if (option != NETLINK_ADD_MEMBERSHIP && option != NETLINK_DROP_MEMBERSHIP) return 0;
  if (length >= sizeof group) memcpy(&group, value, sizeof group);
  if (group == 0 || group > LAST_GROUP) return -EINVAL;
  uint32_t bit = 1U << (group - 1);
  join(fd, option == NETLINK_ADD_MEMBERSHIP ? groups_of(fd) | bit : groups_of(fd) & ~bit);
  return 0;
}

int our_setsockopt(int fd, int level, int option, const void *value, socklen_t length) {
  if (!is_uevent_socket(fd)) return NEXT(setsockopt)(fd, level, option, value, length);
  if (level == SOL_NETLINK) return (int)to_libc(set_netlink_option(fd, option, value, length));
  long result = KERNEL(SYS_setsockopt, fd, level, option, value, length);
  /* The kernel has checked the filter, but runs none on a stream. */
  if (result == 0 && level == SOL_SOCKET && (option == SO_ATTACH_FILTER || option == SO_DETACH_FILTER)) {
    struct sock_fprog filter = {0};
    if (option == SO_ATTACH_FILTER) memcpy(&filter, value, sizeof filter);
    call_bridge(&(struct header){REQUEST_FILTER, filter.len * sizeof *filter.filter, {port_of(fd)}}, filter.filter);
  }
  return (int)to_libc(result);
}
EXPORT(setsockopt, our_setsockopt);

int our_getsockopt(int fd, int level, int option, void *value, socklen_t *length) {
  struct name name;
  int result = NEXT(getsockopt)(fd, level, option, value, length);
  bool is_identity = level == SOL_SOCKET && (option == SO_DOMAIN || option == SO_TYPE || option == SO_PROTOCOL);
  if (result < 0 || !is_identity || !read_name(fd, &name)) return result;
  int answer = name.type;
  if (option != SO_TYPE) answer = option == SO_DOMAIN ? AF_NETLINK : NETLINK_KOBJECT_UEVENT;
  memcpy(value, &answer, smaller(*length, sizeof answer));
  return 0;
}
EXPORT(getsockopt, our_getsockopt);

/* libudev believes only root. */
static void give_credentials(int fd, struct msghdr *message, pid_t sender) {
  struct ucred root = {.pid = sender};
  struct cmsghdr *part = message->msg_control;
  size_t room = part ? message->msg_controllen : 0;
  message->msg_controllen = 0;
  if (!option_of(fd, SO_PASSCRED)) return;
  if (room < CMSG_LEN(sizeof root)) {
    message->msg_flags |= MSG_CTRUNC;
    return;
  }
  *part = (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof root), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_CREDENTIALS};
  memcpy(CMSG_DATA(part), &root, sizeof root);
  message->msg_controllen = smaller(room, CMSG_SPACE(sizeof root));
}

/* Netlink never hangs up, and a monitor would spin on a socket that had. Puts one that stays silent in its place. */
static long fall_silent(int fd) {
  long silent = KERNEL(SYS_socket, AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  return silent < 0 ? silent : replace(fd, silent);
}

ssize_t receive_uevent(int fd, struct msghdr *message, int flags) {
  struct uevent_record record = {0};
  ssize_t count = NEXT(recv)(fd, &record, sizeof record, flags & (MSG_DONTWAIT | MSG_PEEK));
  if (count < 0) return count;
  if (count != sizeof record) return to_libc(fall_silent(fd)) < 0 ? -1 : NEXT(recvmsg)(fd, message, flags);

  size_t copied = 0;
  for (size_t i = 0; i < message->msg_iovlen; i++) {
    size_t length = smaller(message->msg_iov[i].iov_len, record.length - copied);
    if (length > 0) memcpy(message->msg_iov[i].iov_base, record.bytes + copied, length);
    copied += length;
  }
  message->msg_flags = copied < record.length ? MSG_TRUNC : 0;
  pid_t sender = record.group == KERNEL_GROUP ? 0 : UDEV_PORT;
  if (message->msg_name) give_address(message->msg_name, &message->msg_namelen, (uint32_t)sender, record.group);
  give_credentials(fd, message, sender);
  return (ssize_t)(flags & MSG_TRUNC ? record.length : copied);
}

ssize_t our_recvfrom(int fd, void *buffer, size_t length, int flags, struct sockaddr *sender, socklen_t *room) {
  if (!is_uevent_socket(fd)) return NEXT(recvfrom)(fd, buffer, length, flags, sender, room);
  struct iovec part = {buffer, length};
  struct msghdr message = {.msg_name = sender, .msg_namelen = sender ? *room : 0, .msg_iov = &part, .msg_iovlen = 1};
  ssize_t result = receive_uevent(fd, &message, flags);
  if (result >= 0 && sender) *room = message.msg_namelen;
  return result;
}
EXPORT(recvfrom, our_recvfrom);

static ssize_t our_recv(int fd, void *buffer, size_t length, int flags) {
  if (!is_uevent_socket(fd)) return NEXT(recv)(fd, buffer, length, flags);
  return our_recvfrom(fd, buffer, length, flags, NULL, NULL);
}
EXPORT(recv, our_recv);

static ssize_t fortified_recv(int fd, void *buffer, size_t length, size_t capacity, int flags) {
  if (length > capacity) overflow_detected();
  return our_recv(fd, buffer, length, flags);
}
EXPORT(__recv_chk, fortified_recv);

static ssize_t fortified_recvfrom(int fd, void *buffer, size_t length, size_t capacity, int flags,
                                  struct sockaddr *sender, socklen_t *room) {
  if (length > capacity) overflow_detected();
  return our_recvfrom(fd, buffer, length, flags, sender, room);
}
EXPORT(__recvfrom_chk, fortified_recvfrom);
