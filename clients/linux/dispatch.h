/* Our functions, by the numbers of their system calls. */
#pragma once

/* Makes a system call, with its six arguments. It fails as libc's syscall() does, with -1 and errno. */
long dispatch(long number, const long *arguments);
