/* Telling which way in a program needs. */
#pragma once

#include <stdbool.h>

enum program_kind {
  /* It calls glibc through the dynamic linker, so the library reaches it. So is a file that cannot be read. */
  PROGRAM_GLIBC,
  /* It is static, Go or on musl, so only the supervisor does. */
  PROGRAM_RAW,
  /* Neither does: it is for another kind of machine. */
  PROGRAM_FOREIGN,
  /* Neither may: it would run as another user or group, or with capabilities. */
  PROGRAM_PRIVILEGED,
};

/* Of the file at `path` from `folder`, or of the interpreter that it names. An empty path is the descriptor itself. */
enum program_kind kind_of_program(int folder, const char *path);

/* The file that execvp would run for `name`: itself, or a path kept in `found`, which has PATH_MAX bytes. */
const char *search_path(const char *name, char *found);
