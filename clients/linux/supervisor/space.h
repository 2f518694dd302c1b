/* The memory of a traced process, and the stub in it. Its threads, and a child of vfork, share one. */
#pragma once

#include "../stub/interface.h"
#include "supervisor.h"

struct space {
  int users;
  /* /proc/PID/mem. Unlike process_vm_readv, every seccomp profile allows it, and it can write code. */
  int memory;
  /* What the stub must hear of before the next call. */
  enum occasion occasion;
  /* Where the stub is, or 0. It can run once `addresses` are known. */
  uint64_t stub;
  struct stub_addresses addresses;
  /* The frame on each of its stacks. */
  uint64_t *frames;
  size_t frame_count;
  /* The folder of the bridge that it uses. */
  char folder[sizeof(((struct frame *)0)->folder)];
  char program[sizeof(((struct frame *)0)->program)];
};

/* Of a new program; or of a child that copied `original` when that had `stacks` stacks. NULL if it cannot be read. */
struct space *open_space(pid_t thread, const struct space *original, size_t stacks);
/* Tells the user that open_space has failed. */
void report_unreadable(pid_t thread);
void leave_space(struct space *space);

/* Each returns how many bytes it could. */
size_t peek(const struct space *space, uint64_t address, void *bytes, size_t length);
size_t poke(const struct space *space, uint64_t address, const void *bytes, size_t length);

/* A frame that no call is using, or 0. */
uint64_t free_frame(const struct space *space);
/* Makes a stack of `2 * STACK_SIZE` new bytes at `address`. */
bool add_stack(struct space *space, uint64_t address);
