/* Starting programs. One that this library cannot reach is handed over to the supervisor. */
#include <fcntl.h>
#include <spawn.h>
#include <stdarg.h>
#include <unistd.h>

#include "handover.h"
#include "interpose.h"
#include "program.h"
#include "session.h"

static void prepare(int folder, const char *path) {
  if (session() && session()->is_supervised && path && kind_of_program(folder, path) == PROGRAM_RAW) {
    hand_over(session()->folder, path);
  }
}

static void prepare_search(const char *name) {
  char found[PATH_MAX];
  if (session() && session()->is_supervised && name) prepare(AT_FDCWD, search_path(name, found));
}

static int our_execve(const char *path, char *const arguments[], char *const environment[]) {
  prepare(AT_FDCWD, path);
  return NEXT(execve)(path, arguments, environment);
}
EXPORT(execve, our_execve);

static int our_execv(const char *path, char *const arguments[]) {
  prepare(AT_FDCWD, path);
  return NEXT(execv)(path, arguments);
}
EXPORT(execv, our_execv);

static int our_execvpe(const char *name, char *const arguments[], char *const environment[]) {
  prepare_search(name);
  return NEXT(execvpe)(name, arguments, environment);
}
EXPORT(execvpe, our_execvpe);

static int our_execvp(const char *name, char *const arguments[]) {
  prepare_search(name);
  return NEXT(execvp)(name, arguments);
}
EXPORT(execvp, our_execvp);

static int our_fexecve(int fd, char *const arguments[], char *const environment[]) {
  prepare(fd, "");
  return NEXT(fexecve)(fd, arguments, environment);
}
EXPORT(fexecve, our_fexecve);

/* glibc has it from 2.34 on. */
static int our_execveat(int folder, const char *path, char *const arguments[], char *const environment[], int flags) {
  prepare(folder, path);
  return (int)to_libc(KERNEL(SYS_execveat, folder, path, arguments, environment, flags));
}
EXPORT(execveat, our_execveat);

enum list_form { PLAIN, SEARCHED, WITH_ENVIRONMENT };

/* The forms that take their arguments one by one, up to a NULL. */
static int exec_list(enum list_form form, const char *path, const char *first, va_list rest) {
  va_list counting;
  va_copy(counting, rest);
  size_t count = 0;
  for (const char *argument = first; argument; argument = va_arg(counting, char *)) count++;
  va_end(counting);
  char *arguments[count + 1];
  arguments[0] = (char *)first;
  for (size_t i = 1; i <= count; i++) arguments[i] = va_arg(rest, char *);
  if (form == WITH_ENVIRONMENT) return our_execve(path, arguments, va_arg(rest, char **));
  return form == SEARCHED ? our_execvp(path, arguments) : our_execv(path, arguments);
}

#define EXPORT_LIST(symbol, form)                                     \
  static int our_##symbol(const char *path, const char *first, ...) { \
    va_list rest;                                                     \
    va_start(rest, first);                                            \
    int result = exec_list(form, path, first, rest);                  \
    va_end(rest);                                                     \
    return result;                                                    \
  }                                                                   \
  EXPORT(symbol, our_##symbol)

EXPORT_LIST(execl, PLAIN);
EXPORT_LIST(execlp, SEARCHED);
EXPORT_LIST(execle, WITH_ENVIRONMENT);

/* No code of ours runs in the child, so the supervisor follows the calling thread into it. */
static int our_spawn(pid_t *child, const char *path, const posix_spawn_file_actions_t *actions,
                     const posix_spawnattr_t *attributes, char *const arguments[], char *const environment[]) {
  prepare(AT_FDCWD, path);
  return NEXT(posix_spawn)(child, path, actions, attributes, arguments, environment);
}
EXPORT(posix_spawn, our_spawn);

static int our_spawnp(pid_t *child, const char *name, const posix_spawn_file_actions_t *actions,
                      const posix_spawnattr_t *attributes, char *const arguments[], char *const environment[]) {
  prepare_search(name);
  return NEXT(posix_spawnp)(child, name, actions, attributes, arguments, environment);
}
EXPORT(posix_spawnp, our_spawnp);
