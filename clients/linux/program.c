#include "program.h"

#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "kernel.h"

#ifdef __x86_64__
enum { OWN_MACHINE = EM_X86_64 };
#else
enum { OWN_MACHINE = EM_AARCH64 };
#endif

/* The last two are Linux's own limits on scripts. */
enum { MOST_SEGMENTS = 32, NAMES_SIZE = 2048, FIRST_LINE = 256, MOST_INTERPRETERS = 4 };

static size_t read_at(long fd, void *bytes, size_t length, uint64_t offset) {
  long count = KERNEL(SYS_pread64, fd, bytes, length, offset);
  return count < 0 ? 0 : (size_t)count;
}

static bool part_has(long fd, uint64_t offset, uint64_t size, const char *word) {
  char bytes[NAMES_SIZE];
  return memmem(bytes, read_at(fd, bytes, size < sizeof bytes ? size : sizeof bytes, offset), word, strlen(word));
}

/* Go makes its own system calls, even where it is linked with libc. */
static bool is_go(long fd, const Elf64_Ehdr *header) {
  Elf64_Shdr names = {0};
  read_at(fd, &names, sizeof names, header->e_shoff + (uint64_t)header->e_shstrndx * sizeof names);
  return part_has(fd, names.sh_offset, names.sh_size, ".go.buildi");
}

static enum program_kind kind_of_elf(long fd, const Elf64_Ehdr *header) {
  if (header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_machine != OWN_MACHINE) return PROGRAM_FOREIGN;
  Elf64_Phdr segments[MOST_SEGMENTS] = {0};
  size_t count = read_at(fd, segments, sizeof segments, header->e_phoff) / sizeof *segments;
  for (size_t i = 0; i < count && i < header->e_phnum; i++) {
    if (segments[i].p_type != PT_INTERP) continue;
    bool is_musl = part_has(fd, segments[i].p_offset, segments[i].p_filesz, "ld-musl");
    return is_musl || is_go(fd, header) ? PROGRAM_RAW : PROGRAM_GLIBC;
  }
  return PROGRAM_RAW;
}

static bool gains_privileges(const char *path, const struct stat *status) {
  long user = KERNEL(SYS_getuid, 0);
  if (status->st_mode & S_ISUID && status->st_uid != user) return true;
  if (status->st_mode & S_ISGID && status->st_mode & S_IXGRP && status->st_gid != KERNEL(SYS_getgid, 0)) return true;
  return user != 0 && KERNEL(SYS_getxattr, path, "security.capability", NULL, 0) > 0;
}

enum program_kind kind_of_program(int folder, const char *path) {
  char name[PATH_MAX];
  bool is_relative = folder != AT_FDCWD && path[0] != '/';
  if (is_relative) (void)snprintf(name, sizeof name, "/proc/self/fd/%d%s%s", folder, *path ? "/" : "", path);
  if (!is_relative) (void)snprintf(name, sizeof name, "%s", path);

  for (int depth = 0; depth <= MOST_INTERPRETERS; depth++) {
    struct stat status = {0};
    if (KERNEL(SYS_newfstatat, AT_FDCWD, name, &status, 0) < 0 || !S_ISREG(status.st_mode)) break;
    union {
      Elf64_Ehdr elf;
      char line[FIRST_LINE + 1];
    } start = {.line = ""};
    long fd = KERNEL(SYS_openat, AT_FDCWD, name, O_RDONLY | O_CLOEXEC);
    read_at(fd, &start, FIRST_LINE, 0);
    enum program_kind kind = memcmp(start.line, ELFMAG, SELFMAG) == 0 ? kind_of_elf(fd, &start.elf) : PROGRAM_GLIBC;
    if (fd >= 0) KERNEL(SYS_close, fd);
    if (strncmp(start.line, "#!", 2) != 0) return gains_privileges(name, &status) ? PROGRAM_PRIVILEGED : kind;
    const char *interpreter = start.line + 2 + strspn(start.line + 2, " \t");
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(interpreter, " \t\n"), interpreter);
  }
  return PROGRAM_GLIBC;
}

const char *search_path(const char *name, char *found) {
  if (strchr(name, '/')) return name;
  const char *folders = getenv("PATH");
  for (const char *folder = folders ? folders : "/bin:/usr/bin"; folder;) {
    int length = (int)strcspn(folder, ":");
    struct stat status = {0};
    (void)snprintf(found, PATH_MAX, "%.*s%s%s", length, folder, length ? "/" : "", name);
    bool is_file = KERNEL(SYS_newfstatat, AT_FDCWD, found, &status, 0) == 0 && S_ISREG(status.st_mode);
    if (is_file && KERNEL(SYS_faccessat, AT_FDCWD, found, X_OK) == 0) return found;
    folder = folder[length] ? folder + length + 1 : NULL;
  }
  return name;
}
