/* The `v4l2d run` that this process belongs to: a private folder, named by V4L2D_BRIDGE. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <sys/un.h>

struct session {
  struct sockaddr_un bridge;
  /* The folder that holds the rig's dev, sys and run trees. */
  char root[sizeof(struct sockaddr_un)];
  size_t root_length;
  dev_t root_device;
  /* Tells our descriptors from those of another run. */
  uint64_t id;
};

/* NULL outside `v4l2d run`, where the library changes nothing. */
const struct session *session(void);
