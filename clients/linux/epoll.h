/* What the rest of the library tells epoll. */
#pragma once
#include <stdint.h>

/* `fd` is being closed, and may be an epoll instance. */
void forget_epoll(int fd);

/* The program has made a call on `file`, so what is ready from now on is news to an edge-triggered watch. */
void expect_new_edges(int64_t file);
