/* A traced program must not load the preload library too: musl cannot, and in Go both would take the same calls. So its
 * name in LD_PRELOAD is overwritten with colons, and put back for the next program that can use it. */
#include "arrival.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "../handover.h"
#include "../program.h"
#include "rules.h"

/* A variable's value, and where that is in the program. */
struct variable {
  char *value;
  uint64_t address;
};

/* At an exec the stack holds the count of the arguments, their addresses, a NULL, and those of the environment. */
static struct variable find_variable(const struct space *space, pid_t thread, uint64_t stack, const char *prefix) {
  char path[sizeof "/proc/-2147483648/environ"];
  struct variable found = {0};
  uint64_t count = 0;
  uint64_t address = 0;
  peek(space, stack, &count, sizeof count);
  peek(space, stack + (count + 2) * sizeof address, &address, sizeof address);
  (void)snprintf(path, sizeof path, "/proc/%d/environ", thread);
  FILE *file = fopen(path, "re");
  char *entry = NULL;
  size_t capacity = 0;
  for (ssize_t length; file && !found.value && (length = getdelim(&entry, &capacity, '\0', file)) > 0;
       address += length) {
    if (strncmp(entry, prefix, strlen(prefix)) == 0)
      found = (struct variable){strdup(entry + strlen(prefix)), address + strlen(prefix)};
  }
  free(entry);
  if (file) (void)fclose(file);
  return found;
}

/* Overwrites each `from` with `to`, which is as long. */
static void replace(const struct space *space, const struct variable *variable, const char *from, const char *to) {
  size_t length = strlen(from);
  for (char *at = variable->value; at && (at = strstr(at, from)); at += length) {
    /* Of a longer run of colons, the first parts the library from the one before it. */
    if (at[0] == ':' && at > variable->value && at[-1] != ':' && at[length] == ':') at++;
    memcpy(at, to, length);
    poke(space, variable->address + (uint64_t)(at - variable->value), to, length);
  }
}

static void read_name(struct space *space, uint64_t stack) {
  char path[PATH_MAX] = "";
  uint64_t first = 0;
  peek(space, stack + sizeof first, &first, sizeof first);
  const char *slash = read_path(space, first, path) ? strrchr(path, '/') : NULL;
  (void)snprintf(space->program, sizeof space->program, "%.*s", (int)sizeof space->program - 1,
                 slash ? slash + 1 : path);
}

/* The bridge to a test's own rig has a link to our socket. That of a `run` inside ours has a supervisor of its own. */
static bool is_ours(const char *folder) {
  char path[PATH_MAX];
  struct stat ours = {0};
  struct stat theirs = {0};
  (void)snprintf(path, sizeof path, "%s/" SUPERVISOR_SOCKET, settings.folder);
  stat(path, &ours);
  (void)snprintf(path, sizeof path, "%s/" SUPERVISOR_SOCKET, folder);
  return stat(path, &theirs) == 0 && theirs.st_dev == ours.st_dev && theirs.st_ino == ours.st_ino;
}

struct space *welcome(pid_t thread, uint64_t stack) {
  char colons[PATH_MAX] = "";
  char program[sizeof "/proc/-2147483648/exe"];
  struct space *space = open_space(thread, NULL, 0);
  if (!space) {
    report_unreadable(thread);
    return NULL;
  }
  memset(colons, ':', strnlen(settings.library, sizeof colons - 1));
  (void)snprintf(program, sizeof program, "/proc/%d/exe", thread);
  enum program_kind kind = kind_of_program(AT_FDCWD, program);
  struct variable bridge = find_variable(space, thread, stack, "V4L2D_BRIDGE=");
  struct variable preload = find_variable(space, thread, stack, "LD_PRELOAD=");

  bool is_another_runs = bridge.value && !is_ours(bridge.value);
  (void)snprintf(space->folder, sizeof space->folder, "%s", bridge.value ? bridge.value : settings.folder);
  bool is_for_library = kind == PROGRAM_GLIBC && settings.mode == MODE_AUTO;
  if (is_for_library) replace(space, &preload, colons, settings.library);
  bool is_traced = kind != PROGRAM_FOREIGN && !is_another_runs && !is_for_library;
  if (is_traced && *colons) replace(space, &preload, settings.library, colons);
  free(bridge.value);
  free(preload.value);
  if (is_traced) {
    read_name(space, stack);
    return space;
  }
  leave_space(space);
  return NULL;
}
