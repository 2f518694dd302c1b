/* getdents64 on a shared folder: the host's entries, and then the rig's. listing.c does the same for readdir. */
#include <dirent.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "call.h"
#include "calls.h"
#include "interpose.h"
#include "overlay.h"
#include "session.h"

/* How far each descriptor has read in the rig's folder, by its number modulo the length. */
static _Atomic int64_t positions[256];

static struct dirent64 *entry_at(char *entries, long at) { return (struct dirent64 *)(entries + at); }

/* Keeps the entries that are the rig's, or those that are not. Returns their length. */
static long keep(const char *folder, char *entries, long length, bool overlaid) {
  long kept = 0;
  for (long at = 0, size = 0; at < length; at += size) {
    struct dirent64 *entry = entry_at(entries, at);
    size = entry->d_reclen;
    if (is_overlaid(folder, entry->d_name) != overlaid) continue;
    if (overlaid && entry->d_type == DT_REG && strcmp(folder, "/dev") == 0) entry->d_type = DT_CHR;
    memmove(entries + kept, entry, (size_t)size);
    kept += size;
  }
  return kept;
}

/* Reads until something is left after `keep`, or the folder ends. */
static long read_kept(int fd, const char *folder, char *entries, size_t capacity, bool overlaid) {
  for (;;) {
    long length = KERNEL(SYS_getdents64, fd, entries, capacity);
    long kept = length > 0 ? keep(folder, entries, length, overlaid) : length;
    if (kept != 0 || length == 0) return kept;
  }
}

ssize_t our_getdents(int fd, void *entries, size_t capacity) {
  const char *folder = shared_folder(fd);
  if (!folder) return to_libc(KERNEL(SYS_getdents64, fd, entries, capacity));
  _Atomic int64_t *position = &positions[(unsigned)fd % COUNT(positions)];
  if (KERNEL(SYS_lseek, fd, 0, SEEK_CUR) == 0) {
    *position = 0;
    notify_bridge(REQUEST_REFRESH);
  }
  long length = read_kept(fd, folder, entries, capacity, false);
  char path[NAME_MAX];
  if (length != 0 || snprintf(path, sizeof path, "%s%s", session()->root, folder) < 0) return to_libc(length);

  long rig = KERNEL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (rig < 0) return 0;
  KERNEL(SYS_lseek, rig, *position, SEEK_SET);
  length = read_kept((int)rig, folder, entries, capacity, true);
  *position = KERNEL(SYS_lseek, rig, 0, SEEK_CUR);
  KERNEL(SYS_close, rig);
  return to_libc(length);
}
EXPORT(getdents64, our_getdents);
