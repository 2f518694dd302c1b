#include "hold.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "descriptor.h"
#include "interpose.h"
#include "link.h"

/* Guarded by lock_tables. It is not on the heap, because allocators call munmap. */
static struct hold {
  struct link link;
  /* The pages of a mapping. Both are 0 for an export. */
  uintptr_t start;
  uintptr_t end;
  /* The memory of an export. */
  dev_t device;
  ino_t inode;
} holds[4096];
static atomic_size_t hold_count;

static uintptr_t page_end(uintptr_t address, size_t length) {
  uintptr_t page = (uintptr_t)getpagesize();
  return (address + length + page - 1) / page * page;
}

static int add(int64_t id, struct hold hold) {
  int result = link_open(&hold.link, NULL);
  if (result == 0) result = attach(hold.link.fd, id);
  lock_tables();
  if (result == 0 && hold_count == COUNT(holds)) result = -ENOMEM;
  if (result == 0) holds[hold_count++] = hold;
  unlock_tables();
  if (result < 0) link_close(&hold.link);
  return result;
}

static void drop(struct hold *hold) {
  link_close(&hold->link);
  *hold = holds[--hold_count];
}

long hold_mapping(int64_t id, const char *path, const struct mapping *mapping) {
  long fd = KERNEL(SYS_openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC);
  if (fd < 0) return fd;
  long address =
      map_memory(mapping->address, mapping->length, mapping->protection, mapping->flags, (int)fd, mapping->offset);
  KERNEL(SYS_close, fd);
  if (address < 0) return address;
  uintptr_t start = (uintptr_t)address;
  release_range(start, mapping->length);
  int result = add(id, (struct hold){.start = start, .end = page_end(start, mapping->length)});
  if (result < 0) unmap_memory(start, mapping->length);
  return result < 0 ? result : address;
}

int hold_export(int64_t id, const char *path, int flags) {
  struct stat status = {0};
  int fd = (int)KERNEL(SYS_openat, AT_FDCWD, path, flags);
  if (fd < 0) return fd;
  KERNEL(SYS_fstat, fd, &status);
  mark(fd);
  int result = add(id, (struct hold){.device = status.st_dev, .inode = status.st_ino});
  if (result < 0) KERNEL(SYS_close, fd);
  return result < 0 ? result : fd;
}

static bool exports(const struct hold *hold, const struct stat *status) {
  return hold->inode == status->st_ino && hold->device == status->st_dev;
}

bool is_exported(int fd) {
  struct stat status = {0};
  if (hold_count == 0 || !is_marked(fd) || KERNEL(SYS_fstat, fd, &status) < 0) return false;
  bool found = false;
  lock_tables();
  for (size_t i = 0; i < hold_count && !found; i++) found = exports(&holds[i], &status);
  unlock_tables();
  return found;
}

/* Unmapping the middle of a mapping leaves two, and the hold lasts as long as either. */
static void split(struct hold *hold, uintptr_t start, uintptr_t end) {
  struct hold upper = {.start = end, .end = hold->end};
  if (hold_count == COUNT(holds) || link_open(&upper.link, &hold->link) < 0) return;
  holds[hold_count++] = upper;
  hold->end = start;
}

bool release_range(uintptr_t address, size_t length) {
  if (hold_count == 0) return false;
  uintptr_t end = page_end(address, length);
  bool released = false;
  lock_tables();
  for (size_t i = hold_count; i-- > 0;) {
    struct hold *hold = &holds[i];
    if (hold->end <= address || hold->start >= end) continue;
    if (hold->start < address && hold->end > end) {
      split(hold, address, end);
    } else if (hold->start < address) {
      hold->end = address;
    } else if (hold->end > end) {
      hold->start = end;
    } else {
      drop(hold);
      released = true;
    }
  }
  unlock_tables();
  return released;
}

static bool has_descriptor(const struct hold *hold) {
  for (int fd = next_marked(0); fd >= 0; fd = next_marked(fd + 1)) {
    struct stat status = {0};
    if (KERNEL(SYS_fstat, fd, &status) == 0 && exports(hold, &status)) return true;
  }
  return false;
}

void release_closed_exports(void) {
  if (!owns_tables()) return;
  lock_tables();
  for (size_t i = hold_count; i-- > 0;) {
    if (holds[i].inode && !has_descriptor(&holds[i])) drop(&holds[i]);
  }
  unlock_tables();
}
