#include "inotify.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "overlay.h"
#include "session.h"

/* What a twin takes from the program's mask. Other events of the overlay are the library's own doing. */
enum { TWIN_MASK = IN_CREATE | IN_DELETE | IN_ATTRIB | IN_MASK_ADD | IN_ONESHOT };

/* Guarded by lock_tables. An entry outlasts its watch, since events may still be queued. */
static struct watch {
  int fd;
  /* Watch descriptors, which are never 0 in an entry that is in use. */
  int host;
  int twin;
  bool is_oneshot;
  /* Of the watch before this one, whose last events may still be queued. */
  int former_twin;
} watches[64];
static atomic_bool any_watch;

static struct watch *entry_of(int fd) {
  for (size_t i = 0; i < COUNT(watches); i++) {
    if (watches[i].host && watches[i].fd == fd) return &watches[i];
  }
  return NULL;
}

static bool store(struct watch watch) {
  lock_tables();
  struct watch *entry = entry_of(watch.fd);
  for (size_t i = 0; !entry && i < COUNT(watches); i++) {
    if (!watches[i].host) entry = &watches[i];
  }
  if (entry) *entry = watch;
  unlock_tables();
  any_watch = true;
  return entry;
}

static bool look_up(int fd, struct watch *watch) {
  if (!any_watch || !is_marked(fd)) return false;
  lock_tables();
  const struct watch *entry = entry_of(fd);
  if (entry) *watch = *entry;
  unlock_tables();
  return entry;
}

void forget_dev_watch(int fd) {
  if (look_up(fd, &(struct watch){0}) && owns_tables()) store((struct watch){.fd = fd});
}

void copy_dev_watch(int fd, int copy) {
  struct watch watch;
  if (copy < 0) return;
  forget_dev_watch(copy);
  if (!look_up(fd, &watch) || !owns_tables()) return;
  watch.fd = copy;
  store(watch);
}

/* The number may have been closed where the library cannot see, and used again. */
static bool watches_dev(int fd) {
  char link[sizeof "/proc/self/fd/-2147483648"];
  char target[sizeof "anon_inode:inotify"] = "";
  if (!look_up(fd, &(struct watch){0}) || snprintf(link, sizeof link, "/proc/self/fd/%d", fd) < 0) return false;
  KERNEL(SYS_readlinkat, AT_FDCWD, link, target, sizeof target - 1);
  return strcmp(target, "anon_inode:inotify") == 0;
}

static bool is_dev(const char *path) {
  struct stat named = {0};
  struct stat dev = {0};
  if (KERNEL(SYS_newfstatat, AT_FDCWD, path, &named, 0) < 0 || KERNEL(SYS_newfstatat, AT_FDCWD, "/dev", &dev, 0) < 0)
    return false;
  return named.st_dev == dev.st_dev && named.st_ino == dev.st_ino;
}

int new_marked_inotify(int flags) {
  long fd = KERNEL(SYS_inotify_init1, flags);
  if (fd >= 0) mark((int)fd);
  return (int)to_libc(fd);
}

int our_add_watch(int fd, const char *path, uint32_t mask) {
  struct path space;
  int host = NEXT(inotify_add_watch)(fd, redirect(AT_FDCWD, path, &space), mask);
  if (host < 0 || !session() || !is_dev(path)) return host;
  stpcpy(stpcpy(space.text, session()->root), "/dev");
  mark(fd);
  /* A mask must name some event, and this one comes only when the bridge ends. */
  int twin = (int)KERNEL(SYS_inotify_add_watch, fd, space.text, (mask & TWIN_MASK) | IN_DELETE_SELF);
  struct watch before = {0};
  look_up(fd, &before);
  int former = before.twin == twin ? before.former_twin : before.twin;
  if (twin < 0 || store((struct watch){fd, host, twin, mask & IN_ONESHOT, former})) return host;
  KERNEL(SYS_inotify_rm_watch, fd, twin);
  KERNEL(SYS_inotify_rm_watch, fd, host);
  return (int)to_libc(-ENOSPC);
}
EXPORT(inotify_add_watch, our_add_watch);

int our_rm_watch(int fd, int descriptor) {
  struct watch watch;
  if (look_up(fd, &watch) && watch.host == descriptor) KERNEL(SYS_inotify_rm_watch, fd, watch.twin);
  return NEXT(inotify_rm_watch)(fd, descriptor);
}
EXPORT(inotify_rm_watch, our_rm_watch);

/* Whether the program is to see an event. The host's own video nodes are hidden here too. */
static bool translate(const struct watch *watch, struct inotify_event *event, const char *name) {
  if (event->wd == watch->former_twin) return false;
  bool is_twin = event->wd == watch->twin;
  if (!is_twin && event->wd != watch->host) return true;
  if (event->mask & IN_IGNORED && watch->is_oneshot)
    KERNEL(SYS_inotify_rm_watch, watch->fd, is_twin ? watch->host : watch->twin);
  event->wd = watch->host;
  return is_twin == (event->len > 0 && is_overlaid("/dev", name));
}

static size_t translate_all(const struct watch *watch, char *events, size_t length) {
  size_t kept = 0;
  for (size_t at = 0, size = 0; at < length; at += size) {
    struct inotify_event event;
    memcpy(&event, events + at, sizeof event);
    size = sizeof event + event.len;
    if (!translate(watch, &event, events + at + sizeof event)) continue;
    memmove(events + kept, events + at, size);
    memcpy(events + kept, &event, sizeof event);
    kept += size;
  }
  return kept;
}

ssize_t read_translated(int fd, char *events, size_t capacity) {
  for (;;) {
    struct watch watch;
    ssize_t length = NEXT(read)(fd, events, capacity);
    if (length <= 0 || !watches_dev(fd) || !look_up(fd, &watch)) return length;
    size_t kept = translate_all(&watch, events, (size_t)length);
    if (kept > 0) return (ssize_t)kept;
  }
}
