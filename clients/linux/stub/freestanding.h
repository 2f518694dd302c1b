/* Comes before every file of the stub. */
#pragma once

#define STUB

#ifndef __ASSEMBLER__
#include <pthread.h>
#endif

/* To the program's libc the stub is the kernel, where no thread is cancelled. */
#undef pthread_cleanup_push
#undef pthread_cleanup_pop
#define pthread_cleanup_push(function, argument) (void)(argument)
#define pthread_cleanup_pop(runs) (void)(runs)
