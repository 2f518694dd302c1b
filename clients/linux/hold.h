/* Mappings and exported descriptors of buffer memory. Each has a hidden connection that tells the bridge it is still
 * there: fork copies that along with the mapping, and exec and death end both. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The arguments of mmap. */
struct mapping {
  uintptr_t address;
  size_t length;
  int protection;
  int flags;
  int64_t offset;
};

/* Maps the file at `path` as the bridge's hold `id`. Returns the address. */
long hold_mapping(int64_t id, const char *path, const struct mapping *mapping);
/* Opens the file at `path` as the bridge's hold `id`. Returns the descriptor. */
int hold_export(int64_t id, const char *path, int flags);
bool is_exported(int fd);

/* Lets go of what was mapped in a range. Returns whether a hold ended. */
bool release_range(uintptr_t address, size_t length);
/* Lets go of the exports that no descriptor refers to any more. */
void release_closed_exports(void);
