#include "call.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/socket.h>

#include "interpose.h"
#include "orders.h"
#include "session.h"

/* Connections kept for the next call. */
static struct slot {
  atomic_bool taken;
  struct link link;
  /* The id of the session that the link leads to. */
  uint64_t session;
} slots[64];

static struct slot *take_slot(void) {
  if (!owns_tables()) return NULL;
  for (size_t i = 0; i < COUNT(slots); i++) {
    if (atomic_exchange(&slots[i].taken, true)) continue;
    uint64_t present = session() ? session()->id : 0;
    if (slots[i].session != present) {
      link_close(&slots[i].link);
      slots[i].link = (struct link){0};
      slots[i].session = present;
    }
    return &slots[i];
  }
  return NULL;
}

static void release(const struct call *call) {
  if (call->memory >= 0) KERNEL(SYS_close, call->memory);
  if (call->slot) {
    call->slot->taken = false;
  } else {
    link_close(&call->link);
  }
}

void call_abandon(void *call) {
  link_close(&((struct call *)call)->link);
  release(call);
}

int call_start(struct call *call, const struct header *request, const void *payload) {
  *call = (struct call){
      .slot = take_slot(),
      .memory = -1,
      .cancellable = request->type == REQUEST_READ || request->type == REQUEST_WRITE,
  };
  if (call->slot) call->link = call->slot->link;
  int result = link_is_intact(&call->link) ? 0 : link_open(&call->link, NULL);
  if (call->slot) call->slot->link = call->link;
  if (result == 0) result = send_message(call->link.fd, request, payload);
  if (result < 0) call_abandon(call);
  return result;
}

void call_interrupt(const struct call *call) {
  send_message(call->link.fd, &(struct header){.type = REQUEST_INTERRUPT}, NULL);
}

static long receive_or_be_cancelled(struct call *call, struct header *order) {
  volatile long count = 0;
  pthread_cleanup_push(call_abandon, call);
  count = from_libc(recv(call->link.fd, order, sizeof *order, 0));
  pthread_cleanup_pop(false);
  return count;
}

/* The kernel restarts this wait after a handler with SA_RESTART and fails it after any other, as it would DQBUF. */
static int receive_order(struct call *call, struct header *order) {
  for (;;) {
    long count = call->cancellable ? receive_or_be_cancelled(call, order)
                                   : KERNEL(SYS_recvfrom, call->link.fd, order, sizeof *order);
    if (count > 0) return receive_bytes(call->link.fd, (char *)order + count, sizeof *order - (size_t)count);
    if (count != -EINTR) return -ENODEV;
    call_interrupt(call);
  }
}

long call_finish(struct call *call) {
  bool faulted = false;
  struct header order = {0};
  while (receive_order(call, &order) == 0) {
    if (order.type == ORDER_DONE) {
      release(call);
      return faulted ? -EFAULT : order.args[0];
    }
    int result = obey(call, &order);
    if (result == -ENODEV) break;
    faulted |= result == -EFAULT;
  }
  call_abandon(call);
  return -ENODEV;
}

long call_bridge(const struct header *request, const void *payload) {
  struct call call;
  int result = call_start(&call, request, payload);
  return result < 0 ? result : call_finish(&call);
}

void notify_bridge(enum request type) { call_bridge(&(struct header){.type = type}, NULL); }

/* A child that kept its parent's connections would hide the parent's death from the bridge. */
static void start_afresh(void) {
  for (size_t i = 0; i < COUNT(slots); i++) {
    link_close(&slots[i].link);
    slots[i].link = (struct link){0};
    slots[i].taken = false;
  }
}

__attribute__((constructor)) static void follow_forks(void) { pthread_atfork(NULL, NULL, start_afresh); }
