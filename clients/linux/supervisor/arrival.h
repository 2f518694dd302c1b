/* What the supervisor does to a program that has just been executed. */
#pragma once

#include "space.h"

/* The space of the new program, or NULL if it is not to be traced. `stack` is its stack pointer. */
struct space *welcome(pid_t thread, uint64_t stack);
