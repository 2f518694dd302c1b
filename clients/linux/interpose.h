/* Standing between a program and libc. Inside the library, a failure is a negative errno, as in the kernel. */
#pragma once
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kernel.h"

#ifdef STUB
/* The stub exports nothing, and its own few libc functions are the next ones. */
#define EXPORT(symbol, function) extern int not_exported
#define NEXT(symbol) symbol
#define NEXT_IF_KNOWN(symbol) symbol
#else
/* Gives `function` to the program under libc's name `symbol`. */
#define EXPORT(symbol, function)                                                                 \
  extern __typeof__(function) export_##symbol __asm__(#symbol) __attribute__((alias(#function))) \
  __attribute__((visibility("default")))

struct next_function {
  const char *name;
  void *_Atomic address;
};

void *find_next(struct next_function *function);

/* libc's own `symbol`. All are looked up at load, because dlsym is not safe in a signal handler. */
#define NEXT(symbol)                                                                                              \
  ({                                                                                                              \
    static struct next_function next __attribute__((section("next_functions"), aligned(16))) = {.name = #symbol}; \
    (__typeof__(&(symbol)))find_next(&next);                                                                      \
  })

/* The same, or NULL while the look-ups are under way. For what an allocator calls, since dlsym calls the allocator. */
#define NEXT_IF_KNOWN(symbol)                                                                                     \
  ({                                                                                                              \
    static struct next_function next __attribute__((section("next_functions"), aligned(16))) = {.name = #symbol}; \
    (__typeof__(&(symbol)))next.address;                                                                          \
  })
#endif

/* The same for both names of a function with a large-file twin, which on a 64-bit machine is the same function. */
#define EXPORT_64(symbol, function) \
  EXPORT(symbol, function);         \
  EXPORT(symbol##64, function)

/* mmap and munmap, by way of whatever else intercepts them: a sanitizer must hear that an address has a new use. */
long map_memory(uintptr_t address, size_t length, int protection, int flags, int fd, int64_t offset);
long unmap_memory(uintptr_t address, size_t length);

/* Converts between the kernel's way to report failure and libc's. */
long to_libc(long result);
long from_libc(long result);

/* Guards the library's tables. Signals are held back meanwhile, since their handlers may call close or munmap. */
void lock_tables(void);
void unlock_tables(void);

/* False in a child of vfork or clone, which has run no fork handler and may share its parent's memory. */
bool owns_tables(void);

/* What a fortified function calls on an overflow. */
_Noreturn void overflow_detected(void) __asm__("__chk_fail");
