/* One request to the bridge and the orders that answer it. Each call in progress has a connection to itself, so a
 * blocked thread stops no other, and a signal handler may make calls too. */
#pragma once
#include "link.h"

struct call {
  struct link link;
  /* Where the link goes back to afterwards, or NULL. */
  struct slot *slot;
  /* The memory that ORDER_NEW_MEMORY made, or -1. */
  int memory;
  /* Whether pthread_cancel may end the wait, as it does in read and write but not in ioctl. */
  bool cancellable;
};

/* On success, either call_finish or call_abandon must follow. */
int call_start(struct call *call, const struct header *request, const void *payload);
void call_interrupt(const struct call *call);
long call_finish(struct call *call);
/* Hangs up, which the bridge takes as an interruption. Its argument is a call: it suits pthread_cleanup_push. */
void call_abandon(void *call);

/* A whole call. A bridge that is gone gives -ENODEV. */
long call_bridge(const struct header *request, const void *payload);

/* A call with no arguments and no result. */
void notify_bridge(enum request type);
