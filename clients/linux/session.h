/* The `v4l2d run` that this process belongs to: a private folder, named by V4L2D_BRIDGE. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <sys/un.h>

struct session {
  char folder[sizeof(struct sockaddr_un)];
  struct sockaddr_un bridge;
  /* Whether a supervisor takes over the programs that the library cannot reach. */
  bool is_supervised;
  /* The folder that holds the rig's dev, sys and run trees. */
  char root[sizeof(struct sockaddr_un)];
  size_t root_length;
  dev_t root_device;
  /* The file system of the host's /dev. */
  dev_t dev_device;
  /* Tells our descriptors from those of another run. */
  uint64_t id;
};

/* NULL outside `v4l2d run`, where the library changes nothing. */
const struct session *session(void);

/* Moves the process to the bridge in `folder`. Returns 0, -EINVAL or -ENOMEM. */
int set_session(const char *folder);
