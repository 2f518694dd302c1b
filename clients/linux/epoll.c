/* epoll. In place of a device, the kernel's instance holds a bell: a connection that the bridge writes to when the
 * device may be ready. That wakes any thread, and any outer poll. What is reported comes from a fresh poll. */
#include "epoll.h"

#include <poll.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "readiness.h"

enum { MOST_WATCHES = 512, ALWAYS = EPOLLERR | EPOLLHUP, EVENT_BITS = 0xffff };

/* Guarded by lock_tables. The bell's data in the kernel is the address of its watch. */
static struct watch {
  /* 0 where the place is free. */
  int64_t file;
  int epoll;
  int fd;
  struct epoll_event wanted;
  /* Events that EPOLLET or EPOLLONESHOT keep from being reported again. */
  uint32_t muted;
  struct link bell;
} watches[MOST_WATCHES];
static atomic_int watch_count;

#define EACH_WATCH(name) for (struct watch * (name) = watches; (name) < watches + MOST_WATCHES; (name)++)

static void unhook_bell(const struct watch *watch) {
  KERNEL(SYS_epoll_ctl, watch->epoll, EPOLL_CTL_DEL, watch->bell.fd);
}

static void drop(struct watch *watch) {
  unhook_bell(watch);
  link_close(&watch->bell);
  watch->file = 0;
  watch_count--;
}

static uint32_t audible(const struct watch *watch) { return watch->wanted.events & ~watch->muted & EVENT_BITS; }

/* Silences the bell, and has it rung for the next event. */
static void arm(const struct watch *watch) {
  char rings[64];
  if (!link_is_intact(&watch->bell)) return;
  if (KERNEL(SYS_recvfrom, watch->bell.fd, rings, sizeof rings, MSG_DONTWAIT) == 0) unhook_bell(watch);
  if (watch->muted & ALWAYS) return;
  send_message(watch->bell.fd, &(struct header){REQUEST_WATCH, .args = {watch->file, audible(watch)}}, NULL);
}

static long add(struct watch added) {
  EACH_WATCH(watch) {
    if (watch->file) continue;
    long result = link_open(&added.bell, NULL);
    struct epoll_event ring = {EPOLLIN, {.ptr = watch}};
    if (result == 0) result = KERNEL(SYS_epoll_ctl, added.epoll, EPOLL_CTL_ADD, added.bell.fd, &ring);
    /* With no bridge there is no bell, and none is needed: the device is ready for good. */
    if (result < 0 && result != -ENODEV) {
      link_close(&added.bell);
      return result;
    }
    *watch = added;
    watch_count++;
    arm(watch);
    return 0;
  }
  return -ENOSPC;
}

static long control(int operation, struct watch asked) {
  EACH_WATCH(watch) {
    if (watch->file != asked.file || watch->epoll != asked.epoll || watch->fd != asked.fd) continue;
    if (operation == EPOLL_CTL_ADD) return -EEXIST;
    if (operation == EPOLL_CTL_DEL) {
      drop(watch);
      return 0;
    }
    watch->wanted = asked.wanted;
    watch->muted = 0;
    arm(watch);
    return 0;
  }
  return operation == EPOLL_CTL_ADD ? add(asked) : -ENOENT;
}

int our_epoll_ctl(int epoll, int operation, int fd, struct epoll_event *event) {
  struct device_file file;
  if (!find_device_file(fd, &file)) return NEXT(epoll_ctl)(epoll, operation, fd, event);
  if (operation < EPOLL_CTL_ADD || operation > EPOLL_CTL_MOD) return (int)to_libc(-EINVAL);
  if (operation != EPOLL_CTL_DEL && !event) return (int)to_libc(-EFAULT);
  struct watch asked = {.file = file.id, .epoll = epoll, .fd = fd};
  if (operation != EPOLL_CTL_DEL) asked.wanted = *event;
  lock_tables();
  long result = control(operation, asked);
  unlock_tables();
  return (int)to_libc(result);
}
EXPORT(epoll_ctl, our_epoll_ctl);

void forget_epoll(int fd) {
  if (watch_count == 0 || !owns_tables()) return;
  lock_tables();
  EACH_WATCH(watch) {
    if (!watch->file || watch->epoll != fd) continue;
    /* The instance may live on in a parent process, and its bell with it. */
    watch->epoll = -1;
    drop(watch);
  }
  unlock_tables();
}

void expect_new_edges(int64_t file) {
  if (watch_count == 0) return;
  lock_tables();
  EACH_WATCH(watch) {
    if (watch->file != file || !watch->muted || watch->wanted.events & EPOLLONESHOT) continue;
    watch->muted = 0;
    arm(watch);
  }
  unlock_tables();
}

/* Returns whether `revents` is news. After a level-triggered report the bell rings on, for the next wait to check. */
static bool report(struct watch *watch, uint32_t revents, struct epoll_event *event) {
  if (revents & POLLNVAL) {
    drop(watch);
    return false;
  }
  bool news = revents & ~watch->muted;
  if (news) *event = (struct epoll_event){revents, watch->wanted.data};
  if (news && watch->wanted.events & EPOLLET) watch->muted |= revents;
  if (news && watch->wanted.events & EPOLLONESHOT) watch->muted = EVENT_BITS;
  if (!news || watch->muted) arm(watch);
  return news;
}

static int collect_devices(int epoll, struct epoll_event *events, int capacity) {
  struct poll_entry entries[MOST_WATCHES];
  struct watch *asked[MOST_WATCHES];
  size_t count = 0;
  lock_tables();
  EACH_WATCH(watch) {
    if (!watch->file || watch->epoll != epoll) continue;
    asked[count] = watch;
    entries[count++] = (struct poll_entry){watch->file, audible(watch), 0};
  }
  unlock_tables();
  if (count == 0) return 0;

  struct call call;
  finish_poll(&call, start_poll(&call, entries, count, 0), entries, count);
  int ready = 0;
  lock_tables();
  for (size_t i = 0; i < count && ready < capacity; i++) {
    if (asked[i]->file == entries[i].file) ready += report(asked[i], entries[i].revents, &events[ready]);
  }
  unlock_tables();
  return ready;
}

/* Takes the bells out of what the kernel reported, and returns how many events are left. */
static int without_bells(int epoll, struct epoll_event *events, int count) {
  int kept = 0;
  for (int i = 0; i < count; i++) {
    uintptr_t offset = (uintptr_t)events[i].data.ptr - (uintptr_t)watches;
    if (offset >= sizeof watches) {
      events[kept++] = events[i];
      continue;
    }
    /* The program may be waiting on a copy of the descriptor that it added the device to. */
    lock_tables();
    watches[offset / sizeof *watches].epoll = epoll;
    unlock_tables();
  }
  return kept;
}

int our_epoll_pwait(int epoll, struct epoll_event *events, int capacity, int milliseconds, const sigset_t *mask) {
  nanoseconds deadline = deadline_after(from_milliseconds(milliseconds));
  for (;; milliseconds = to_milliseconds(time_until(deadline))) {
    int devices = watch_count > 0 && events && capacity > 0 ? collect_devices(epoll, events, capacity) : 0;
    if (devices > 0 && devices == capacity) return devices;
    int timeout = devices > 0 ? 0 : milliseconds;
    int count = mask ? NEXT(epoll_pwait)(epoll, events + devices, capacity - devices, timeout, mask)
                     : NEXT(epoll_wait)(epoll, events + devices, capacity - devices, timeout);
    if (count <= 0 || !events) return devices > 0 ? devices : count;
    int ready = devices + without_bells(epoll, events + devices, count);
    if (ready > 0 || milliseconds == 0) return ready;
  }
}
EXPORT(epoll_pwait, our_epoll_pwait);

static int our_epoll_wait(int epoll, struct epoll_event *events, int capacity, int milliseconds) {
  return our_epoll_pwait(epoll, events, capacity, milliseconds, NULL);
}
EXPORT(epoll_wait, our_epoll_wait);

/* glibc has it from 2.35 on, and we load on older ones too. */
int our_epoll_pwait2(int epoll, struct epoll_event *events, int capacity, const struct timespec *timeout,
                     const sigset_t *mask) {
  nanoseconds length = from_timespec(timeout);
  if (watch_count > 0 && length != -EINVAL)
    return our_epoll_pwait(epoll, events, capacity, to_milliseconds(length), mask);
  int count = (int)to_libc(KERNEL(SYS_epoll_pwait2, epoll, events, capacity, timeout, mask, KERNEL_SIGSET_SIZE));
  /* Another thread may have added a device meanwhile. */
  int kept = count > 0 ? without_bells(epoll, events, count) : count;
  return count > 0 && kept == 0 ? our_epoll_pwait(epoll, events, capacity, to_milliseconds(length), mask) : kept;
}
EXPORT(epoll_pwait2, our_epoll_pwait2);
