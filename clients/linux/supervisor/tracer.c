/* Follows traced threads from stop to stop. */
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

#include "../kernel.h"
#include "../program.h"
#include "arrival.h"
#include "rules.h"
#include "waits.h"

enum { BUCKETS = 256, SYSCALL_STOP = SIGTRAP | 0x80, EVENT_SHIFT = 16 };

struct thread {
  pid_t id;
  enum {
    /* It was handed over, and is followed only as far as its exec or its child. */
    VISITOR,
    /* It has stopped before its parent could say what it is. */
    NEWBORN,
    TRACED,
    /* It is let go at its next stop. */
    LEAVING,
  } state;
  struct space *space;
  struct detour detour;
  /* It is in an epoll_wait that did not go to the stub. */
  bool waits_alone;
  /* Of the child that it is making: whether that shares its memory, and how many stacks that has. */
  bool child_shares;
  size_t child_stacks;
  /* A debugger that is kept waiting until this thread has been let go. */
  pid_t debugger;
  struct thread *next;
};

static struct thread *threads[BUCKETS];
volatile sig_atomic_t wanted_by_debugger;

static struct thread **place_of(pid_t id) {
  struct thread **place = &threads[(unsigned)id % BUCKETS];
  while (*place && (*place)->id != id) place = &(*place)->next;
  return place;
}

static struct thread *find_or_add(pid_t id) {
  struct thread **place = place_of(id);
  if (!*place && !(*place = calloc(1, sizeof **place))) abort();
  (*place)->id = id;
  return *place;
}

static void resume(const struct thread *thread, long signal) {
  ptrace(thread->state == VISITOR ? PTRACE_CONT : PTRACE_SYSCALL, thread->id, NULL, signal);
}

void thread_ended(pid_t id) {
  struct thread **place = place_of(id);
  struct thread *thread = *place;
  if (id == wanted_by_debugger) wanted_by_debugger = 0;
  if (!thread) return;
  *place = thread->next;
  if (thread->debugger) ptrace(PTRACE_SYSCALL, thread->debugger, NULL, NULL);
  leave_space(thread->space);
  free(thread);
}

bool has_open_detours(void) {
  for (size_t i = 0; i < BUCKETS; i++) {
    for (const struct thread *thread = threads[i]; thread; thread = thread->next) {
      if (thread->detour.purpose != DETOUR_NONE) return true;
    }
  }
  return false;
}

static void let_go(const struct thread *thread, long signal) {
  ptrace(PTRACE_DETACH, thread->id, NULL, signal);
  thread_ended(thread->id);
}

static pid_t event_message(pid_t id) {
  unsigned long message = 0;
  ptrace(PTRACE_GETEVENTMSG, id, NULL, &message);
  return (pid_t)message;
}

/* Linux gives a traced program no privileges at its exec. */
static bool executes_privileged(const struct thread *thread, int folder, uint64_t address) {
  char path[PATH_MAX];
  char name[PATH_MAX];
  return read_path(thread->space, address, path) && name_from_outside(thread->id, folder, path, name) &&
         kind_of_program(AT_FDCWD, name) == PROGRAM_PRIVILEGED;
}

/* A thread has one tracer at most, so a debugger's target is let go. Returns whether the debugger must wait for that.
 */
static bool make_way(const struct thread *debugger, pid_t id) {
  struct thread *target = *place_of(id);
  if (!target || target == debugger || target->debugger || target->state == NEWBORN) return false;
  if (ptrace(PTRACE_INTERRUPT, id, NULL, NULL) < 0) return false;
  target->state = LEAVING;
  target->debugger = debugger->id;
  return true;
}

/* Sees to the calls that change who is traced. Returns whether the thread is to go on. */
static bool follow(struct thread *thread, const struct entry *entry) {
  const uint64_t *a = entry->arguments;
  uint64_t flags = entry->number == SYS_clone ? a[0] : entry->number == SYS_vfork ? CLONE_VM : 0;
  if (entry->number == SYS_clone3) peek(thread->space, a[0], &flags, sizeof flags);
  thread->waits_alone = is_epoll_wait(entry->number);
  thread->child_shares = flags & CLONE_VM;
  thread->child_stacks = thread->space->frame_count;
  if ((entry->number == SYS_execve && executes_privileged(thread, AT_FDCWD, a[0])) ||
      (entry->number == SYS_execveat && executes_privileged(thread, (int)a[0], a[1])) ||
      (entry->number == SYS_ptrace && a[0] == PTRACE_TRACEME)) {
    thread->state = LEAVING;
  }
  bool attaches = entry->number == SYS_ptrace && (a[0] == PTRACE_ATTACH || a[0] == PTRACE_SEIZE);
  return !attaches || !make_way(thread, (pid_t)a[1]);
}

/* Returns whether the thread is to go on. */
static bool at_system_call(struct thread *thread) {
  struct space *space = thread->space;
  struct entry entry;
  uint64_t stack = 0;
  if (thread->waits_alone) {
    thread->waits_alone = false;
    hide_bells(space, thread->id);
    return true;
  }
  if (thread->detour.purpose != DETOUR_NONE) {
    if (end_detour(space, thread->id, &thread->detour)) return true;
    (void)fprintf(stderr, "v4l2d: %s will not see the rig's nodes: mmap, or a write to /proc/%d/mem, was refused.\n",
                  space->program, thread->id);
    thread->state = LEAVING;
  }
  if (thread->state != TRACED || !read_entry(thread->id, &entry, &stack) || is_from_stub(space, &entry)) return true;
  if (space->occasion == OCCASION_CALL && !needs_stub(space, &entry)) return follow(thread, &entry);
  divert(space, &entry, &thread->detour);
  return true;
}

static void at_exec(struct thread *thread) {
  struct entry entry;
  uint64_t stack = 0;
  /* A thread that executes takes the id of its process. */
  pid_t former = event_message(thread->id);
  if (former != thread->id) thread_ended(former);
  read_entry(thread->id, &entry, &stack);
  leave_space(thread->space);
  thread->detour.purpose = DETOUR_NONE;
  thread->space = thread->state == LEAVING ? NULL : welcome(thread->id, stack);
  thread->state = thread->space ? TRACED : LEAVING;
}

static void at_birth(struct thread *parent, int event) {
  struct thread *child = find_or_add(event_message(parent->id));
  bool has_stopped = child->state == NEWBORN;
  if (parent->state == TRACED) {
    child->space = parent->child_shares ? parent->space : open_space(child->id, parent->space, parent->child_stacks);
    if (parent->child_shares) child->space->users++;
    child->state = child->space ? TRACED : LEAVING;
    if (!child->space) report_unreadable(child->id);
  } else {
    /* posix_spawn makes its child as vfork does. */
    child->state = parent->state == VISITOR && event == PTRACE_EVENT_VFORK ? VISITOR : LEAVING;
    parent->state = LEAVING;
  }
  if (has_stopped && child->state == LEAVING) {
    let_go(child, 0);
  } else if (has_stopped) {
    resume(child, 0);
  }
}

void thread_stopped(pid_t id, int status) {
  int event = status >> EVENT_SHIFT;
  int signal = WSTOPSIG(status);
  bool is_known = *place_of(id);
  struct thread *thread = find_or_add(id);
  if (!is_known && event == PTRACE_EVENT_STOP && signal == SIGTRAP) {
    thread->state = NEWBORN;
    return;
  }
  if (signal == SYSCALL_STOP && !at_system_call(thread)) return;
  if (event == PTRACE_EVENT_EXEC) at_exec(thread);
  if (event == PTRACE_EVENT_FORK || event == PTRACE_EVENT_VFORK || event == PTRACE_EVENT_CLONE) at_birth(thread, event);

  long passed_on = event == 0 && signal != SYSCALL_STOP ? signal : 0;
  if (passed_on && thread->state == TRACED) resume_wait(id);
  if (id == wanted_by_debugger && thread->detour.purpose == DETOUR_NONE) thread->state = LEAVING;
  if (thread->state == LEAVING) {
    let_go(thread, passed_on);
  } else if (event == PTRACE_EVENT_STOP && signal != SIGTRAP) {
    /* Job control has stopped it, and SIGCONT will bring it here again. */
    ptrace(PTRACE_LISTEN, id, NULL, NULL);
  } else {
    resume(thread, passed_on);
  }
}
