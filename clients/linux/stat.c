/* The stat family. It goes straight to the kernel, because glibc before 2.33 has no such symbols to pass calls to. */
#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "overlay.h"
#include "session.h"

/* The socket of an open node looks like the node, or like one that has been removed. */
static void show_as_open_node(int fd, const struct device_file *file, struct stat *status) {
  struct path space;
  status->st_mode = S_IRUSR | S_IWUSR;
  if (!node_of(fd, &space)) return;
  if (KERNEL(SYS_newfstatat, AT_FDCWD, space.text, status, 0) == 0 && show_as_node(status)) return;
  status->st_mode = S_IFCHR | S_IRUSR | S_IWUSR | S_IRGRP | S_IWGRP;
  status->st_rdev = makedev(file->major, file->minor);
  status->st_dev = session()->dev_device;
  status->st_nlink = 0;
}

int our_fstat(int fd, struct stat *status) {
  struct device_file file;
  long result = KERNEL(SYS_fstat, fd, status);
  if (result == 0 && !show_as_real(status) && find_device_file(fd, &file)) show_as_open_node(fd, &file, status);
  return (int)to_libc(result);
}
EXPORT_64(fstat, our_fstat);

static bool means_descriptor(int folder, const char *path, int flags) {
  return folder >= 0 && flags & AT_EMPTY_PATH && (!path || !*path);
}

int our_fstatat(int folder, const char *path, struct stat *status, int flags) {
  if (means_descriptor(folder, path, flags)) return our_fstat(folder, status);
  int named = flags & AT_SYMLINK_NOFOLLOW ? -1 : descriptor_named(path);
  if (named >= 0) return our_fstat(named, status);
  struct path space;
  long result = KERNEL(SYS_newfstatat, folder, redirect(folder, path, &space), status, flags);
  if (result == -ENOENT && !(flags & AT_SYMLINK_NOFOLLOW) && redirect_link(folder, path, &space)) {
    result = KERNEL(SYS_newfstatat, folder, space.text, status, flags);
  }
  if (result == 0) show_as_real(status);
  return (int)to_libc(result);
}
EXPORT_64(fstatat, our_fstatat);

int our_stat(const char *path, struct stat *status) { return our_fstatat(AT_FDCWD, path, status, 0); }
EXPORT_64(stat, our_stat);

int our_lstat(const char *path, struct stat *status) {
  return our_fstatat(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}
EXPORT_64(lstat, our_lstat);

static struct statx_timestamp time_for_statx(struct timespec time) {
  return (struct statx_timestamp){.tv_sec = time.tv_sec, .tv_nsec = (uint32_t)time.tv_nsec};
}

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
    status->stx_blocks = (uint64_t)plain.st_blocks;
    status->stx_nlink = (uint32_t)plain.st_nlink;
    status->stx_uid = plain.st_uid;
    status->stx_gid = plain.st_gid;
    status->stx_atime = time_for_statx(plain.st_atim);
    status->stx_mtime = time_for_statx(plain.st_mtim);
    status->stx_ctime = time_for_statx(plain.st_ctim);
    status->stx_dev_major = major(plain.st_dev);
    status->stx_dev_minor = minor(plain.st_dev);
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

/* libudev refuses a device whose folder is not on sysfs. Nodes are on devtmpfs, which gives the number of tmpfs. */
static void show_file_system(const char *path, struct statfs *status) {
  const char *name = outside_name(path);
  if (name && strncmp(name, "/sys", strlen("/sys")) == 0) status->f_type = SYSFS_MAGIC;
  if (name && strncmp(name, "/dev", strlen("/dev")) == 0) status->f_type = TMPFS_MAGIC;
}

int our_fstatfs(int fd, struct statfs *status) {
  struct path path;
  struct stat file = {0};
  int result = NEXT(fstatfs)(fd, status);
  if (result == 0 && node_of(fd, &path)) show_file_system(path.text, status);
  if (result < 0 || !session() || KERNEL(SYS_fstat, fd, &file) < 0 || !S_ISDIR(file.st_mode)) return result;
  if (file.st_dev == session()->root_device && path_of(fd, &path)) show_file_system(path.text, status);
  return result;
}
EXPORT_64(fstatfs, our_fstatfs);

int our_statfs(const char *path, struct statfs *status) {
  struct path space;
  const char *real = redirect_followed(AT_FDCWD, path, &space);
  int result = NEXT(statfs)(real, status);
  if (result == 0) show_file_system(real, status);
  return result;
}
EXPORT_64(statfs, our_statfs);
