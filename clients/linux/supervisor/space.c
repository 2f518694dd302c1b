#include "space.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct space *open_space(pid_t thread, const struct space *original, size_t stacks) {
  char path[sizeof "/proc/-2147483648/mem"];
  struct space *space = malloc(sizeof *space);
  if (!space) return NULL;
  *space = original ? *original : (struct space){.occasion = OCCASION_EXEC};
  if (space->occasion == OCCASION_CALL) space->occasion = OCCASION_FORK;
  space->users = 1;
  space->frame_count = stacks;
  space->frames = calloc(space->frame_count + 1, sizeof *space->frames);
  if (original && space->frames) memcpy(space->frames, original->frames, space->frame_count * sizeof *space->frames);
  (void)snprintf(path, sizeof path, "/proc/%d/mem", thread);
  space->memory = open(path, O_RDWR | O_CLOEXEC);
  if (space->memory >= 0 && space->frames) return space;
  leave_space(space);
  return NULL;
}

void leave_space(struct space *space) {
  if (!space || --space->users > 0) return;
  if (space->memory >= 0) close(space->memory);
  free(space->frames);
  free(space);
}

size_t peek(const struct space *space, uint64_t address, void *bytes, size_t length) {
  ssize_t count = pread(space->memory, bytes, length, (off_t)address);
  return count < 0 ? 0 : (size_t)count;
}

size_t poke(const struct space *space, uint64_t address, const void *bytes, size_t length) {
  ssize_t count = pwrite(space->memory, bytes, length, (off_t)address);
  return count < 0 ? 0 : (size_t)count;
}

/* The newest first, since threads that wait for long have the older ones. */
uint64_t free_frame(const struct space *space) {
  for (size_t i = space->frame_count; i-- > 0;) {
    uint64_t busy = 1;
    peek(space, space->frames[i] + FRAME_BUSY, &busy, sizeof busy);
    if (!busy) return space->frames[i];
  }
  return 0;
}

bool add_stack(struct space *space, uint64_t address) {
  uint64_t *frames = reallocarray(space->frames, space->frame_count + 1, sizeof *frames);
  if (!frames) return false;
  space->frames = frames;
  frames[space->frame_count++] = (address + 2 * (uint64_t)STACK_SIZE) / STACK_SIZE * STACK_SIZE - FRAME_SIZE;
  return true;
}

void report_unreadable(pid_t thread) {
  (void)fprintf(stderr,
                "v4l2d: process %d will not see the rig's nodes: opening /proc/%d/mem was refused. Its file must be "
                "readable, and it must not clear PR_SET_DUMPABLE.\n",
                thread, thread);
}
