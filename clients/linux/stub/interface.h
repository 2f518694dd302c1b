/* What the supervisor and the stub agree on.
 *
 * The stub is the library's own code, built without libc. The supervisor loads it into each traced program. For a call
 * that may concern the rig, it puts a frame on top of a spare stack, and sends the thread to the stub's entry with that
 * stack and the call's arguments still in their registers. The stub returns to the program by itself, so a program
 * outlives its supervisor. */
#pragma once

/* Of the members of struct frame, for the entry. */
#define FRAME_RETURN 0
#define FRAME_STACK 8
#define FRAME_BUSY 16

#ifndef __ASSEMBLER__
#include <stdint.h>

/* A stack starts at a multiple of its size. A signal handler of the program's may run on it. */
enum { STACK_SIZE = 8 << 20, FRAME_SIZE = 256 };

enum occasion {
  OCCASION_CALL,
  /* The first call of a program, and of a forked child. The stub gets ready, and the call is then made again. */
  OCCASION_EXEC,
  OCCASION_FORK,
};

struct frame {
  uint64_t return_address;
  uint64_t program_stack;
  /* The stub clears it as it leaves. */
  uint64_t busy;
  int64_t number;
  int32_t occasion;
  int32_t error;
  /* With OCCASION_EXEC. */
  char folder[112];
  char program[64];
};

/* The entry point in the stub's ELF header is the address of this. */
struct stub_addresses {
  uint64_t entry;
  uint64_t marks;
};

_Static_assert(sizeof(struct frame) <= FRAME_SIZE, "a frame must fit its place");
#endif
