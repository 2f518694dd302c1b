#include "interpose.h"

#include <pthread.h>
#include <sys/mman.h>

enum { LAST_ERRNO = 4095 };

static pthread_mutex_t tables = PTHREAD_MUTEX_INITIALIZER;
static sigset_t mask_before_lock; /* guarded by `tables` */
static long owner;

long to_libc(long result) {
  if (result >= 0 || result < -LAST_ERRNO) return result;
  errno = (int)-result;
  return -1;
}

long from_libc(long result) { return result == -1 ? -errno : result; }

long map_memory(uintptr_t address, size_t length, int protection, int flags, int fd, int64_t offset) {
  __typeof__(&mmap) map = NEXT_IF_KNOWN(mmap);
  if (!map) return KERNEL(SYS_mmap, address, length, protection, flags, fd, offset);
  return from_libc((long)map((void *)address, length, protection, flags, fd, offset));
}

long unmap_memory(uintptr_t address, size_t length) {
  __typeof__(&munmap) unmap = NEXT_IF_KNOWN(munmap);
  return unmap ? from_libc(unmap((void *)address, length)) : KERNEL(SYS_munmap, address, length);
}

void lock_tables(void) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  pthread_mutex_lock(&tables);
  mask_before_lock = before;
}

void unlock_tables(void) {
  sigset_t before = mask_before_lock;
  pthread_mutex_unlock(&tables);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

bool owns_tables(void) { return KERNEL(SYS_getpid, 0) == owner; }

static void take_ownership(void) { owner = KERNEL(SYS_getpid, 0); }

__attribute__((constructor)) static void prepare(void) {
  take_ownership();
  pthread_atfork(NULL, NULL, take_ownership);
  pthread_atfork(lock_tables, unlock_tables, unlock_tables);
}
