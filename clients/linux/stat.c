/* The stat family. It goes straight to the kernel, because glibc before 2.33 has no such symbols to pass calls to. */
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "overlay.h"
#include "session.h"

/* The socket of an open node looks like the node, or like one that has been removed. */
static void show_as_open_node(const struct device_file *file, struct stat *status) {
  char path[NAME_MAX];
  if (file->major == 0) {
    status->st_mode = S_IRUSR | S_IWUSR;
    return;
  }
  if (snprintf(path, sizeof path, "%s/dev/char/%u:%u", session()->root, file->major, file->minor) > 0) {
    KERNEL(SYS_newfstatat, AT_FDCWD, path, status, 0);
  }
  status->st_mode = S_IFCHR | S_IRUSR | S_IWUSR | S_IRGRP | S_IWGRP;
  status->st_rdev = makedev(file->major, file->minor);
  status->st_size = 0;
}

int our_fstat(int fd, struct stat *status) {
  struct device_file file;
  long result = KERNEL(SYS_fstat, fd, status);
  if (result == 0 && !show_as_node(status) && find_device_file(fd, &file)) show_as_open_node(&file, status);
  return (int)to_libc(result);
}
EXPORT_64(fstat, our_fstat);

static bool means_descriptor(int folder, const char *path, int flags) {
  return folder >= 0 && flags & AT_EMPTY_PATH && (!path || !*path);
}

int our_fstatat(int folder, const char *path, struct stat *status, int flags) {
  if (means_descriptor(folder, path, flags)) return our_fstat(folder, status);
  struct path space;
  long result = KERNEL(SYS_newfstatat, folder, redirect(folder, path, &space), status, flags);
  if (result == -ENOENT && !(flags & AT_SYMLINK_NOFOLLOW) && redirect_link(folder, path, &space)) {
    result = KERNEL(SYS_newfstatat, folder, space.text, status, flags);
  }
  if (result == 0) show_as_node(status);
  return (int)to_libc(result);
}
EXPORT_64(fstatat, our_fstatat);

int our_stat(const char *path, struct stat *status) { return our_fstatat(AT_FDCWD, path, status, 0); }
EXPORT_64(stat, our_stat);

int our_lstat(const char *path, struct stat *status) {
  return our_fstatat(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}
EXPORT_64(lstat, our_lstat);

int our_statx(int folder, const char *path, int flags, unsigned mask, struct statx *status) {
  struct path space;
  long result = KERNEL(SYS_statx, folder, redirect(folder, path, &space), flags, mask, status);
  if (result == -ENOENT && !(flags & AT_SYMLINK_NOFOLLOW) && redirect_link(folder, path, &space)) {
    result = KERNEL(SYS_statx, folder, space.text, flags, mask, status);
  }
  if (result < 0) return (int)to_libc(result);
  bool may_be_ours = S_ISSOCK(status->stx_mode) || (S_ISREG(status->stx_mode) && status->stx_mode & S_ISVTX);
  struct stat plain = {0};
  if (may_be_ours && our_fstatat(folder, path, &plain, flags & ~AT_STATX_SYNC_TYPE) == 0) {
    status->stx_mode = (uint16_t)plain.st_mode;
    status->stx_ino = plain.st_ino;
    status->stx_size = (uint64_t)plain.st_size;
    status->stx_rdev_major = major(plain.st_rdev);
    status->stx_rdev_minor = minor(plain.st_rdev);
  }
  return 0;
}
EXPORT(statx, our_statx);

/* What programs built with glibc before 2.33 call. On a 64-bit machine there is one version of the struct. */
#define UNUSED __attribute__((unused))

static int old_stat(UNUSED int version, const char *path, struct stat *status) { return our_stat(path, status); }
EXPORT_64(__xstat, old_stat);

static int old_lstat(UNUSED int version, const char *path, struct stat *status) { return our_lstat(path, status); }
EXPORT_64(__lxstat, old_lstat);

static int old_fstat(UNUSED int version, int fd, struct stat *status) { return our_fstat(fd, status); }
EXPORT_64(__fxstat, old_fstat);

static int old_fstatat(UNUSED int version, int folder, const char *path, struct stat *status, int flags) {
  return our_fstatat(folder, path, status, flags);
}
EXPORT_64(__fxstatat, old_fstatat);

/* libudev refuses a device whose folder is not on sysfs. */
static void show_as_sysfs(const char *path, struct statfs *status) {
  const char *name = outside_name(path);
  if (name && strncmp(name, "/sys", strlen("/sys")) == 0) status->f_type = SYSFS_MAGIC;
}

int our_fstatfs(int fd, struct statfs *status) {
  struct path path;
  struct stat file = {0};
  int result = NEXT(fstatfs)(fd, status);
  if (result < 0 || !session() || KERNEL(SYS_fstat, fd, &file) < 0 || !S_ISDIR(file.st_mode)) return result;
  if (file.st_dev == session()->root_device && path_of(fd, &path)) show_as_sysfs(path.text, status);
  return result;
}
EXPORT_64(fstatfs, our_fstatfs);

int our_statfs(const char *path, struct statfs *status) {
  struct path space;
  const char *real = redirect(AT_FDCWD, path, &space);
  int result = NEXT(statfs)(real, status);
  if (result == 0) show_as_sysfs(real, status);
  return result;
}
EXPORT_64(statfs, our_statfs);
