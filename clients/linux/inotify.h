/* inotify on /dev. A watch there gets a twin on the overlay's folder, whose events the program reads as the first's. */
#pragma once
#include <stdbool.h>
#include <sys/types.h>

/* read on any descriptor. If that watches /dev by the time it returns, the events are translated. */
ssize_t read_translated(int fd, char *events, size_t capacity);

/* inotify_init1 for a traced program, whose reads must come to the stub even if they begin before the watch. */
int new_marked_inotify(int flags);

/* `copy` now means what `fd` does. */
void copy_dev_watch(int fd, int copy);
void forget_dev_watch(int fd);
