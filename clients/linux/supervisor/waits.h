/* Waits that a traced thread makes in its own code, where its libc can cancel them. It knows x86-64's registers. */
#pragma once

#include "space.h"

bool is_epoll_wait(long number);

/* At the exit of an epoll_wait that began before the program had a device. Another thread may have added one since. */
void hide_bells(const struct space *space, pid_t thread);

/* At a signal. Linux wakes a traced thread even for one that it ignores, which must not end a wait with EINTR. */
void resume_wait(pid_t thread);
