/* What a test runner calls, through dlsym, to give its own process each test's rig in turn. */
#include "descriptor.h"
#include "interpose.h"
#include "session.h"

/* From now on, the nodes are those of the bridge in `folder`. A descriptor from another bridge fails every call. */
static int switch_bridge(const char *folder) { return (int)to_libc(set_session(folder)); }
EXPORT(v4l2d_switch_bridge, switch_bridge);

/* How many descriptors the process has on the present bridge. */
static int count_descriptors(void) {
  struct device_file file;
  int count = 0;
  for (int fd = next_marked(0); fd >= 0; fd = next_marked(fd + 1)) count += find_device_file(fd, &file);
  return count;
}
EXPORT(v4l2d_count_descriptors, count_descriptors);
