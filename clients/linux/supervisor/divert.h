/* Sending a thread that is about to make a system call to the stub instead. It knows x86-64's registers. */
#pragma once

#include <sys/user.h>

#include "space.h"

/* A system call as it enters the kernel. */
struct entry {
  pid_t thread;
  long number;
  uint64_t arguments[6];
  uint64_t return_address;
};

/* An mmap that a thread makes for the stub, in place of a call of its own. */
struct detour {
  enum { DETOUR_NONE, DETOUR_CODE, DETOUR_DATA, DETOUR_STACK } purpose;
  struct user_regs_struct own;
};

/* Whether the thread has stopped at such an entry, and not at an exit. It gives the thread's stack pointer either way.
 */
bool read_entry(pid_t thread, struct entry *entry, uint64_t *stack);

bool is_from_stub(const struct space *space, const struct entry *entry);

/* Once the thread goes on, the stub takes the call. If the stub first needs memory, this starts a detour instead. */
void divert(struct space *space, const struct entry *entry, struct detour *detour);

/* Changes the registers at the exit of a call, so that it is made again. */
void repeat_call(struct user_regs_struct *call);

/* At the exit of a detour: the thread will make its own call again. False if the program cannot have the stub. */
bool end_detour(struct space *space, pid_t thread, struct detour *detour);
