/* Where a thread comes from the supervisor. Like a system call, it keeps every register but rax, rcx and r11. */
#include "interface.h"

        .text
        .globl stub_entry
        .hidden stub_entry
stub_entry:
        pushfq
        push %rbp
        push %r9
        push %r8
        push %r10
        push %rdx
        push %rsi
        push %rdi
        cld
        xor %ebp, %ebp
        lea 64(%rsp), %rdi
        mov %rsp, %rsi
        call stub_main
        pop %rdi
        pop %rsi
        pop %rdx
        pop %r10
        pop %r8
        pop %r9
        pop %rbp
        popfq
        mov FRAME_RETURN(%rsp), %rcx
        mov FRAME_STACK(%rsp), %r11
        /* The stack is free for another thread only once this one has left it. */
        xchg %r11, %rsp
        movq $0, FRAME_BUSY(%r11)
        jmp *%rcx

        .section .note.GNU-stack, "", @progbits
