// The `v4l2d` that copy-bridge.sh leaves in a volume. It is static, and starts Node with the C library that was copied
// along, so it asks nothing of the image that it runs in. It sets no variable that would change how a child is linked.
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CANNOT_START = 126, OWN_ARGUMENTS = 5 };

static char folder[PATH_MAX];

static _Noreturn void fail(const char *what) {
  (void)fputs("v4l2d: ", stderr);
  perror(what);
  _exit(CANNOT_START);
}

static char *beside(const char *name) {
  size_t size = strlen(folder) + strlen(name) + 2;
  char *path = malloc(size);
  if (!path) fail("malloc");
  (void)snprintf(path, size, "%s/%s", folder, name);
  return path;
}

// The application's settings for its loader and its Node are not for ours. `v4l2d run` gives them back to its command.
static void hold_back_variables(void) {
  static const char held[] = "V4L2D_HELD_";
  for (char **entry = environ; *entry; entry++) {
    if (strncmp(*entry, "LD_", 3) != 0 && strncmp(*entry, "NODE_", 5) != 0) continue;
    size_t size = sizeof held + strlen(*entry);
    char *renamed = malloc(size);
    if (!renamed) fail("malloc");
    (void)snprintf(renamed, size, "%s%s", held, *entry);
    *entry = renamed;
  }
}

int main(int argc, char **argv) {
  if (readlink("/proc/self/exe", folder, sizeof folder - 1) < 0) fail("/proc/self/exe");
  *strrchr(folder, '/') = '\0';

  char **arguments = calloc(OWN_ARGUMENTS + argc + 1, sizeof *arguments);
  if (!arguments) fail("calloc");
  arguments[0] = beside("runtime/ld.so");
  arguments[1] = "--library-path";
  arguments[2] = beside("runtime");
  arguments[3] = beside("runtime/node");
  arguments[4] = beside("app/dist/cli/main.js");
  for (int index = 1; index < argc; index++) arguments[OWN_ARGUMENTS + index - 1] = argv[index];

  hold_back_variables();
  if (setenv("V4L2D_PRELOAD", beside("app/lib/libv4l2d.so"), 1) < 0) fail("setenv");
  execv(arguments[0], arguments);
  fail(arguments[0]);
}
