#include "session.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "interpose.h"

static bool load(struct session *loaded) {
  const char *folder = getenv("V4L2D_BRIDGE");
  if (!folder || strlen(folder) + sizeof "/socket" > sizeof loaded->bridge.sun_path) return false;
  loaded->bridge.sun_family = AF_UNIX;
  stpcpy(stpcpy(loaded->bridge.sun_path, folder), "/socket");
  loaded->root_length = (size_t)(stpcpy(stpcpy(loaded->root, folder), "/root") - loaded->root);
  struct stat status = {0};
  KERNEL(SYS_newfstatat, AT_FDCWD, loaded->root, &status, 0);
  loaded->root_device = status.st_dev;
  for (const char *letter = folder; *letter; letter++) loaded->id = loaded->id * 131 + (unsigned char)*letter;
  return true;
}

/* Other libraries' constructors may call us before ours has run. By the end of ours, no other thread exists yet. */
const struct session *session(void) {
  static struct session current;
  static atomic_bool found;
  static atomic_bool searched;
  if (!searched && environ) {
    found = load(&current);
    searched = true;
  }
  return found ? &current : NULL;
}

__attribute__((constructor)) static void read_environment(void) { session(); }
