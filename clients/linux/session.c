#include "session.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "handover.h"
#include "interpose.h"

static const struct session *_Atomic current;

static bool load(struct session *loaded, const char *folder) {
  if (!folder || strlen(folder) + sizeof "/socket" > sizeof loaded->bridge.sun_path) return false;
  loaded->bridge.sun_family = AF_UNIX;
  stpcpy(stpcpy(loaded->bridge.sun_path, folder), "/socket");
  loaded->root_length = (size_t)(stpcpy(stpcpy(loaded->root, folder), "/root") - loaded->root);
  struct stat status = {0};
  stpcpy(stpcpy(loaded->folder, folder), "/" SUPERVISOR_SOCKET);
  loaded->is_supervised = KERNEL(SYS_newfstatat, AT_FDCWD, loaded->folder, &status, 0) == 0;
  loaded->folder[strlen(folder)] = '\0';
  KERNEL(SYS_newfstatat, AT_FDCWD, loaded->root, &status, 0);
  loaded->root_device = status.st_dev;
  KERNEL(SYS_newfstatat, AT_FDCWD, "/dev", &status, 0);
  loaded->dev_device = status.st_dev;
  for (const char *letter = folder; *letter; letter++) loaded->id = loaded->id * 131 + (unsigned char)*letter;
  return true;
}

/* Other libraries' constructors may call us before ours has run. By the end of ours, no other thread exists yet. */
const struct session *session(void) {
  static struct session first;
  static atomic_bool searched;
  if (!searched && environ) {
    if (load(&first, getenv("V4L2D_BRIDGE"))) current = &first;
    searched = true;
  }
  return current;
}

#ifndef STUB
/* The old session is never freed, since another thread may be reading it. */
int set_session(const char *folder) {
  struct session *next = calloc(1, sizeof *next);
  if (!next) return -ENOMEM;
  if (!load(next, folder)) {
    free(next);
    return -EINVAL;
  }
  current = next;
  return 0;
}
#endif

__attribute__((constructor)) static void read_environment(void) { session(); }
