/* The stub's start, and what a process has in place of libc's own state. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "../descriptor.h"
#include "../dispatch.h"
#include "../interpose.h"
#include "interface.h"

typedef void (*handler)(void);

extern handler first_constructor[] __asm__("__init_array_start") __attribute__((visibility("hidden")));
extern handler constructors_end[] __asm__("__init_array_end") __attribute__((visibility("hidden")));
extern char stub_entry[] __attribute__((visibility("hidden")));

const struct {
  void *entry;
  struct marks *marks;
} stub_addresses = {stub_entry, &marks};

static struct frame first_frame;
char *program_invocation_short_name = first_frame.program;
char **environ = (char *[]){NULL};

static struct {
  handler before;
  handler in_child;
} fork_handlers[8];
static size_t fork_handler_count;

/* The library has just one mutex. */
static atomic_flag locked;

/* The session's folder is all that the library asks for. */
char *getenv(const char *name) { return strcmp(name, "V4L2D_BRIDGE") == 0 ? first_frame.folder : NULL; }

/* Each call has its own, in its frame. */
int *errno_location(void) __asm__("__errno_location");
int *errno_location(void) {
  uintptr_t top = ((uintptr_t)__builtin_frame_address(0) | (STACK_SIZE - 1)) + 1;
  return &((struct frame *)(top - FRAME_SIZE))->error;
}

int pthread_mutex_lock(pthread_mutex_t *mutex) {
  (void)mutex;
  while (atomic_flag_test_and_set(&locked)) KERNEL(SYS_sched_yield, 0);
  return 0;
}

int pthread_mutex_unlock(pthread_mutex_t *mutex) {
  (void)mutex;
  atomic_flag_clear(&locked);
  return 0;
}

int pthread_atfork(handler before, handler in_parent, handler in_child) {
  (void)in_parent;
  if (fork_handler_count == COUNT(fork_handlers)) return ENOMEM;
  fork_handlers[fork_handler_count].before = before;
  fork_handlers[fork_handler_count++].in_child = in_child;
  return 0;
}

/* Nothing ran before the fork, so both halves of each handler run now. */
static void after_fork(void) {
  atomic_flag_clear(&locked);
  for (size_t i = 0; i < fork_handler_count; i++) {
    if (fork_handlers[i].before) fork_handlers[i].before();
    if (fork_handlers[i].in_child) fork_handlers[i].in_child();
  }
}

/* Returns what the program finds in place of the call's number. */
long stub_main(const struct frame *frame, const long *arguments);
long stub_main(const struct frame *frame, const long *arguments) {
  if (frame->occasion == OCCASION_CALL) return from_libc(dispatch(frame->number, arguments));
  if (frame->occasion == OCCASION_FORK) {
    after_fork();
  } else {
    first_frame = *frame;
    for (handler *constructor = first_constructor; constructor < constructors_end; constructor++) (*constructor)();
  }
  return frame->number;
}
