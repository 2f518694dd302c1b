/* Which system calls go to the stub. The rest cost a traced program only the two stops. */
#pragma once

#include "divert.h"

bool needs_stub(const struct space *space, const struct entry *entry);

/* Reads a path in the program into PATH_MAX bytes. False if it is at a bad address, or too long. */
bool read_path(const struct space *space, uint64_t address, char *path);

/* How the supervisor names what `thread` calls `path` from its descriptor `folder`, in PATH_MAX bytes. */
bool name_from_outside(pid_t thread, int folder, const char *path, char *name);
