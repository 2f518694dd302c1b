/* Usage: restricted [--no-ptrace] COMMAND [ARGUMENT...]
 *
 * Runs a command as a restricted pod does: as nobody if it was root, with no way to gain privileges, and without the
 * calls that Docker's default seccomp profile keeps from a container with no capabilities. */
#include <errno.h>
#include <grp.h>
#include <sched.h>
#include <seccomp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { NOBODY = 65534, FAILED = 126 };

static const char *const refused[] = {"acct",
                                      "add_key",
                                      "bpf",
                                      "chroot",
                                      "clock_settime",
                                      "fanotify_init",
                                      "fsmount",
                                      "fsopen",
                                      "io_uring_enter",
                                      "io_uring_register",
                                      "io_uring_setup",
                                      "kcmp",
                                      "keyctl",
                                      "mbind",
                                      "mount",
                                      "move_mount",
                                      "move_pages",
                                      "open_by_handle_at",
                                      "open_tree",
                                      "perf_event_open",
                                      "pidfd_getfd",
                                      "pivot_root",
                                      "process_madvise",
                                      "request_key",
                                      "set_mempolicy",
                                      "setns",
                                      "syslog",
                                      "umount2",
                                      "unshare",
                                      "userfaultfd"};
static const unsigned long namespaces[] = {CLONE_NEWNS,  CLONE_NEWUTS, CLONE_NEWIPC,   CLONE_NEWUSER,
                                           CLONE_NEWPID, CLONE_NEWNET, CLONE_NEWCGROUP};

int main(int count, char **arguments) {
  scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
  int failed = count < 2 || !filter;
  char **command = arguments + 1;
  if (!failed && strcmp(*command, "--no-ptrace") == 0) {
    command++;
    failed |= seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), SCMP_SYS(ptrace), 0);
  }
  for (size_t i = 0; i < sizeof refused / sizeof *refused; i++) {
    failed |= seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), seccomp_syscall_resolve_name(refused[i]), 0);
  }
  for (size_t i = 0; i < sizeof namespaces / sizeof *namespaces; i++) {
    failed |= seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), SCMP_SYS(clone), 1,
                               SCMP_A0(SCMP_CMP_MASKED_EQ, namespaces[i], namespaces[i]));
  }
  failed |= seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(clone3), 0);
  if (getuid() == 0) failed |= setgroups(0, NULL) || setgid(NOBODY) || setuid(NOBODY);
  if (!failed && seccomp_load(filter) == 0) execvp(*command, command);
  perror("restricted");
  return FAILED;
}
