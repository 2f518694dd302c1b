/* The uevent netlink socket. A program that asks for one gets a connection to the bridge, which carries the rig's
 * events. As with a node, the socket's name says what it is, so the library has no table of them. */
#pragma once
#include <linux/netlink.h>
#include <stdbool.h>
#include <sys/socket.h>

static inline bool asks_for_uevents(int domain, int protocol) {
  return domain == AF_NETLINK && protocol == NETLINK_KOBJECT_UEVENT;
}

bool is_uevent_socket(int fd);

/* recvmsg on a uevent socket. */
ssize_t receive_uevent(int fd, struct msghdr *message, int flags);
