/* dlopen. A program that opens libc by name, as ctypes, JNA and .NET do, gets this library in its place. Whatever we do
 * not export, dlsym then finds in libc, which we depend on. */
#include <dlfcn.h>
#include <string.h>

#include "interpose.h"
#include "session.h"

struct destination {
  const char *name;
  void *dlopen;
};

struct destination destination_of(const char *name);

__attribute__((used)) struct destination destination_of(const char *name) {
  const char *slash = name ? strrchr(name, '/') : NULL;
  bool is_libc = name && strcmp(slash ? slash + 1 : name, "libc.so.6") == 0;
  Dl_info own = {0};
  if (is_libc && session() && dladdr((void *)destination_of, &own)) name = own.dli_fname;
  return (struct destination){name, (void *)NEXT(dlopen)};
}

/* dlopen searches the RUNPATH of whoever called it, so it must be jumped to and not called. C cannot promise that. */
#ifdef __x86_64__
__asm__(
    ".pushsection .text; .globl dlopen; .type dlopen, @function\n"
    "dlopen: .cfi_startproc; endbr64; push %rsi; .cfi_adjust_cfa_offset 8; call destination_of\n"
    "pop %rsi; .cfi_adjust_cfa_offset -8; mov %rax, %rdi; jmp *%rdx; .cfi_endproc\n"
    ".size dlopen, . - dlopen; .popsection");
#else
__asm__(
    ".pushsection .text; .balign 4; .globl dlopen; .type dlopen, %function\n"
    "dlopen: hint 34; stp x1, x30, [sp, -16]!; bl destination_of; mov x16, x1\n"
    "ldp x1, x30, [sp], 16; br x16\n"
    ".size dlopen, . - dlopen; .popsection");
#endif
