/* Finding the functions that ours stand in front of. */
#include <dlfcn.h>

#include "interpose.h"

extern struct next_function first_function[] __asm__("__start_next_functions") __attribute__((visibility("hidden")));
extern struct next_function functions_end[] __asm__("__stop_next_functions") __attribute__((visibility("hidden")));

void *find_next(struct next_function *function) {
  if (!function->address) function->address = dlsym(RTLD_NEXT, function->name);
  return function->address;
}

__attribute__((constructor(101))) static void find_all(void) {
  for (struct next_function *function = first_function; function < functions_end; function++) find_next(function);
}
