/* What the bridge has the library do inside the program. */
#pragma once
#include "call.h"

/* Carries out an order and answers it. Returns 0, -EFAULT for a store that failed, or -ENODEV for a lost bridge. */
int obey(struct call *call, const struct header *order);

/* False also on a kernel that cannot tell. */
bool is_surely_readable(const void *address, size_t length);
