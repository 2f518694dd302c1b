#include "divert.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>

#include "image.h"

/* PTRACE_GET_SYSCALL_INFO and what it gives, from Linux 5.3 on. Older headers lack them. */
enum { GET_SYSCALL_INFO = 0x420e, AT_ENTRY = 1, SYSCALL_LENGTH = 2 };
static const uint32_t OWN_ABI = 0xc000003e;

struct syscall_info {
  uint8_t operation;
  uint32_t abi;
  uint64_t instruction;
  uint64_t stack;
  uint64_t number;
  uint64_t arguments[6];
};

bool read_entry(pid_t thread, struct entry *entry, uint64_t *stack) {
  struct syscall_info info = {0};
  ptrace((int)GET_SYSCALL_INFO, thread, sizeof info, &info);
  *entry = (struct entry){.thread = thread, .number = (long)info.number, .return_address = info.instruction};
  memcpy(entry->arguments, info.arguments, sizeof info.arguments);
  *stack = info.stack;
  return info.operation == AT_ENTRY && info.abi == OWN_ABI;
}

bool is_from_stub(const struct space *space, const struct entry *entry) {
  return space->stub && entry->return_address - space->stub < image_length();
}

static void start_detour(struct user_regs_struct *call, uint64_t address, size_t length, int protection) {
  call->orig_rax = SYS_mmap;
  call->rdi = address;
  call->rsi = length;
  call->rdx = (uint64_t)protection;
  call->r10 = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (address ? MAP_FIXED : 0);
  call->r8 = UINT64_MAX;
  call->r9 = 0;
}

static void enter_stub(struct space *space, const struct entry *entry, uint64_t place, struct user_regs_struct *call) {
  struct frame frame = {.program_stack = call->rsp, .busy = 1, .number = entry->number, .occasion = space->occasion};
  frame.return_address = call->rip - (space->occasion == OCCASION_CALL ? 0 : SYSCALL_LENGTH);
  if (space->occasion == OCCASION_EXEC) {
    memcpy(frame.folder, space->folder, sizeof frame.folder);
    memcpy(frame.program, space->program, sizeof frame.program);
  }
  poke(space, place, &frame, sizeof frame);
  space->occasion = OCCASION_CALL;
  /* A call cannot be taken back, but it can become one that does nothing and that every sandbox allows. */
  call->orig_rax = SYS_getpid;
  call->rip = space->addresses.entry;
  call->rsp = place;
}

void divert(struct space *space, const struct entry *entry, struct detour *detour) {
  struct user_regs_struct call = {0};
  if (ptrace(PTRACE_GETREGS, entry->thread, NULL, &call) < 0) return;
  detour->own = call;
  uint64_t place = free_frame(space);
  if (!space->stub) {
    detour->purpose = DETOUR_CODE;
    start_detour(&call, 0, image_length(), PROT_READ | PROT_EXEC);
  } else if (!space->addresses.entry) {
    detour->purpose = DETOUR_DATA;
    start_detour(&call, space->stub + image_data(), image_length() - image_data(), PROT_READ | PROT_WRITE);
  } else if (!place) {
    detour->purpose = DETOUR_STACK;
    start_detour(&call, 0, 2 * (size_t)STACK_SIZE, PROT_READ | PROT_WRITE);
  } else {
    enter_stub(space, entry, place, &call);
  }
  ptrace(PTRACE_SETREGS, entry->thread, NULL, &call);
}

void repeat_call(struct user_regs_struct *call) {
  call->rax = call->orig_rax;
  call->orig_rax = UINT64_MAX;
  call->rip -= SYSCALL_LENGTH;
}

bool end_detour(struct space *space, pid_t thread, struct detour *detour) {
  struct user_regs_struct after = {.rax = UINT64_MAX};
  int purpose = detour->purpose;
  detour->purpose = DETOUR_NONE;
  /* If it has been killed, its end is reported next. */
  if (ptrace(PTRACE_GETREGS, thread, NULL, &after) < 0) return true;
  repeat_call(&detour->own);
  ptrace(PTRACE_SETREGS, thread, NULL, &detour->own);
  if ((int64_t)after.rax < 0) return false;
  if (purpose == DETOUR_CODE) space->stub = after.rax;
  if (purpose == DETOUR_DATA) return write_image(space);
  return purpose == DETOUR_CODE || add_stack(space, after.rax);
}
