#include "interpose.h"

#include <dlfcn.h>
#include <pthread.h>

enum { LAST_ERRNO = 4095 };

extern struct next_function first_function[] __asm__("__start_next_functions") __attribute__((visibility("hidden")));
extern struct next_function functions_end[] __asm__("__stop_next_functions") __attribute__((visibility("hidden")));

static pthread_mutex_t tables = PTHREAD_MUTEX_INITIALIZER;
static sigset_t mask_before_lock; /* guarded by `tables` */
static long owner;

void *find_next(struct next_function *function) {
  if (!function->address) function->address = dlsym(RTLD_NEXT, function->name);
  return function->address;
}

long kernel_call(long number, long a, long b, long c, long d, long e, long f) {
#if defined(__x86_64__) && defined(__LP64__)
  register long r10 __asm__("r10") = d;
  register long r8 __asm__("r8") = e;
  register long r9 __asm__("r9") = f;
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  return number;
#elif defined(__aarch64__) && defined(__LP64__)
  register long x8 __asm__("x8") = number;
  register long x0 __asm__("x0") = a;
  register long x1 __asm__("x1") = b;
  register long x2 __asm__("x2") = c;
  register long x3 __asm__("x3") = d;
  register long x4 __asm__("x4") = e;
  register long x5 __asm__("x5") = f;
  __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5) : "memory");
  return x0;
#else
#error "v4l2d run supports x86-64 and arm64"
#endif
}

long to_libc(long result) {
  if (result >= 0 || result < -LAST_ERRNO) return result;
  errno = (int)-result;
  return -1;
}

long from_libc(long result) { return result == -1 ? -errno : result; }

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
  for (struct next_function *function = first_function; function < functions_end; function++) find_next(function);
  take_ownership();
  pthread_atfork(NULL, NULL, take_ownership);
  pthread_atfork(lock_tables, unlock_tables, unlock_tables);
}
