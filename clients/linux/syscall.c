/* libc's syscall(), which libv4l2 uses so as not to be intercepted by its own wrappers. */
#include <stdarg.h>

#include "dispatch.h"
#include "interpose.h"

/* Like libc's, it takes six arguments however many were given. */
__attribute__((no_sanitize("address"))) static long our_syscall(long number, ...) {
  long arguments[6];
  va_list rest;
  va_start(rest, number);
  for (size_t i = 0; i < COUNT(arguments); i++) arguments[i] = va_arg(rest, long);
  va_end(rest);
  return dispatch(number, arguments);
}
EXPORT(syscall, our_syscall);
