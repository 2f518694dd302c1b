/* Directory listings. A shared folder such as /dev lists the host's entries, and then the rig's. */
#include <dirent.h>
#include <fcntl.h>
#include <glob.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "call.h"
#include "calls.h"
#include "interpose.h"
#include "overlay.h"
#include "session.h"

struct listing {
  DIR *host;
  DIR *rig;
  const char *folder;
  struct listing *next;
};

/* Guarded by lock_tables. */
static struct listing *_Atomic listings;

static DIR *with_rig_entries(DIR *host) {
  const char *folder = host ? shared_folder(dirfd(host)) : NULL;
  char path[NAME_MAX];
  if (!folder || snprintf(path, sizeof path, "%s%s", session()->root, folder) < 0) return host;
  int saved_errno = errno;
  notify_bridge(REQUEST_REFRESH);
  struct listing *listing = malloc(sizeof *listing);
  DIR *rig = listing ? NEXT(opendir)(path) : NULL;
  errno = saved_errno;
  if (!rig) {
    free(listing);
    return host;
  }
  lock_tables();
  *listing = (struct listing){host, rig, folder, listings};
  listings = listing;
  unlock_tables();
  return host;
}

static struct listing *find_listing(const DIR *host, bool remove) {
  if (!listings) return NULL;
  lock_tables();
  struct listing *before = NULL;
  struct listing *listing = listings;
  for (; listing && listing->host != host; listing = listing->next) before = listing;
  if (listing && remove && before) before->next = listing->next;
  if (listing && remove && !before) listings = listing->next;
  unlock_tables();
  return listing;
}

static DIR *our_opendir(const char *path) {
  struct path space;
  return with_rig_entries(NEXT(opendir)(redirect(AT_FDCWD, path, &space)));
}
EXPORT(opendir, our_opendir);

static DIR *our_fdopendir(int fd) { return with_rig_entries(NEXT(fdopendir)(fd)); }
EXPORT(fdopendir, our_fdopendir);

static struct dirent *our_readdir(DIR *host) {
  const struct listing *listing = find_listing(host, false);
  if (!listing) return NEXT(readdir)(host);
  struct dirent *entry = NULL;
  while ((entry = NEXT(readdir)(host))) {
    if (!is_overlaid(listing->folder, entry->d_name)) return entry;
  }
  while ((entry = NEXT(readdir)(listing->rig))) {
    if (entry->d_type == DT_REG && strcmp(listing->folder, "/dev") == 0) entry->d_type = DT_CHR;
    if (is_overlaid(listing->folder, entry->d_name)) return entry;
  }
  return NULL;
}
EXPORT_64(readdir, our_readdir);

static void our_rewinddir(DIR *host) {
  const struct listing *listing = find_listing(host, false);
  if (listing) NEXT(rewinddir)(listing->rig);
  NEXT(rewinddir)(host);
}
EXPORT(rewinddir, our_rewinddir);

static int our_closedir(DIR *host) {
  struct listing *listing = find_listing(host, true);
  if (listing) NEXT(closedir)(listing->rig);
  free(listing);
  return NEXT(closedir)(host);
}
EXPORT(closedir, our_closedir);

/* scandir and glob open folders inside libc, so they are built again on the functions above. */
typedef int (*entry_filter)(const struct dirent *);
typedef int (*entry_order)(const struct dirent **, const struct dirent **);

static int compare_entries(const void *a, const void *b, void *order) {
  return (*(entry_order *)order)((const struct dirent **)a, (const struct dirent **)b);
}

static bool append(struct dirent ***entries, size_t count, const struct dirent *entry) {
  struct dirent **longer = reallocarray(*entries, count + 1, sizeof(void *));
  if (!longer) return false;
  *entries = longer;
  longer[count] = malloc(entry->d_reclen);
  return longer[count] && memcpy(longer[count], entry, entry->d_reclen);
}

static int our_scandir(const char *path, struct dirent ***result, entry_filter filter, entry_order order) {
  DIR *folder = our_opendir(path);
  if (!folder) return -1;
  struct dirent **entries = NULL;
  size_t count = 0;
  const struct dirent *entry = NULL;
  while ((entry = our_readdir(folder))) {
    if (filter && !filter(entry)) continue;
    if (!append(&entries, count, entry)) break;
    count++;
  }
  our_closedir(folder);
  if (entry) {
    while (count > 0) free(entries[--count]);
    free(entries);
    return (int)to_libc(-ENOMEM);
  }
  if (order && entries) qsort_r(entries, count, sizeof(void *), compare_entries, &order);
  *result = entries;
  return (int)count;
}
EXPORT_64(scandir, our_scandir);

static void *open_for_glob(const char *path) { return our_opendir(path); }
static struct dirent *read_for_glob(void *folder) { return our_readdir(folder); }
static void close_for_glob(void *folder) { our_closedir(folder); }

static int our_glob(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found) {
  if (flags & GLOB_ALTDIRFUNC) return NEXT(glob)(pattern, flags, on_error, found);
  found->gl_opendir = open_for_glob;
  found->gl_readdir = read_for_glob;
  found->gl_closedir = close_for_glob;
  found->gl_stat = our_stat;
  found->gl_lstat = our_lstat;
  int result = NEXT(glob)(pattern, flags | GLOB_ALTDIRFUNC, on_error, found);
  found->gl_flags &= ~GLOB_ALTDIRFUNC;
  return result;
}
EXPORT_64(glob, our_glob);
