/* Connections to the bridge. */
#pragma once
#include <stdbool.h>
#include <sys/types.h>

#include "wire.h"

/* A connection that the program does not know of. It may close the number and use it again, hence the inode. */
struct link {
  int fd;
  ino_t inode;
};

/* Connects a new close-on-exec socket, bound first to `name` in the abstract namespace if that is not NULL. */
int connect_to_bridge(const void *name, size_t name_length);

/* Makes the connection `fd` keep the bridge's file or hold `id` alive, until its last copy is closed. */
int attach(int fd, int64_t id);

/* A new link, or with `original`, a copy of that one. Its number is high, out of the program's way. */
int link_open(struct link *link, const struct link *original);
bool link_is_intact(const struct link *link);
void link_close(const struct link *link);

/* `payload` may be any address. Returns 0 or -ENODEV. */
int send_message(int fd, const struct header *header, const void *payload);

/* Takes `length` bytes off the connection even if `destination` is bad. Returns 0, -EFAULT or -ENODEV. */
int receive_bytes(int fd, void *destination, size_t length);
