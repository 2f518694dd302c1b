/* The descriptor of an open node or request is a socket connected to the bridge, whose name says which file it is.
 * So the kernel counts its copies through dup, fork, exec and kill, and the library has no table to keep right. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

struct device_file {
  uint64_t session;
  int64_t id;
  /* Both are 0 for a request or a sysfs attribute, which has no node. */
  uint32_t major;
  uint32_t minor;
  /* O_RDONLY, O_WRONLY or O_RDWR. */
  int64_t access;
};

/* Makes the program's descriptor for the bridge's file `id`. `flags` are those of open. */
int new_device_file(int64_t id, uint32_t major, uint32_t minor, int flags);
bool find_device_file(int fd, struct device_file *file);

/* Linux's default for fs.nr_open. Higher numbers count as marked. */
enum { MARKS = 1 << 20, WORD_BITS = 64 };

/* The supervisor reads a traced program's, to tell which calls need the stub. */
extern struct marks {
  /* Above the highest marked number. */
  _Atomic int end;
  _Atomic uint64_t bits[MARKS / WORD_BITS];
} marks;

/* A number is marked once it has been ours, and stays so: calls on the others cost nothing extra. */
void mark(int fd);
bool is_marked(int fd);
bool any_marked(void);
/* The lowest marked number from `fd` up, or -1. */
int next_marked(int fd);
/* Marks a descriptor that came from another process, if it is ours. */
void adopt(int fd);
