/* chmod and chown of a node. They change the file that stands for it, which open then goes by. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "calls.h"
#include "descriptor.h"
#include "interpose.h"
#include "overlay.h"

/* The file in the overlay that the call is about, or NULL. */
static const char *own_file(int folder, const char *path, int flags, struct path *space) {
  if (flags & AT_EMPTY_PATH && path && !*path) return node_of(folder, space) ? space->text : NULL;
  const char *found =
      flags & AT_SYMLINK_NOFOLLOW ? redirect(folder, path, space) : redirect_followed(folder, path, space);
  return found == path ? NULL : found;
}

/* The modes of the overlay's other files tell the library what those are. */
static long check_node(const char *path) {
  struct stat status = {0};
  long result = KERNEL(SYS_newfstatat, AT_FDCWD, path, &status, 0);
  return result < 0 || show_as_node(&status) ? result : -EPERM;
}

static int change_mode(const char *path, mode_t mode) {
  long result = check_node(path);
  return (int)to_libc(result < 0 ? result : KERNEL(SYS_fchmodat, AT_FDCWD, path, (mode & ACCESSPERMS) | S_ISVTX));
}

static int change_owner(const char *path, uid_t user, gid_t group) {
  long result = check_node(path);
  return (int)to_libc(result < 0 ? result : KERNEL(SYS_fchownat, AT_FDCWD, path, user, group, 0));
}

int our_fchmodat(int folder, const char *path, mode_t mode, int flags) {
  struct path space;
  const char *own = own_file(folder, path, flags, &space);
  return own ? change_mode(own, mode) : NEXT(fchmodat)(folder, path, mode, flags);
}
EXPORT(fchmodat, our_fchmodat);

static int our_chmod(const char *path, mode_t mode) { return our_fchmodat(AT_FDCWD, path, mode, 0); }
EXPORT(chmod, our_chmod);

int our_fchmod(int fd, mode_t mode) {
  struct path space;
  return node_of(fd, &space) ? change_mode(space.text, mode) : NEXT(fchmod)(fd, mode);
}
EXPORT(fchmod, our_fchmod);

int our_fchownat(int folder, const char *path, uid_t user, gid_t group, int flags) {
  struct path space;
  const char *own = own_file(folder, path, flags, &space);
  return own ? change_owner(own, user, group) : NEXT(fchownat)(folder, path, user, group, flags);
}
EXPORT(fchownat, our_fchownat);

static int our_chown(const char *path, uid_t user, gid_t group) { return our_fchownat(AT_FDCWD, path, user, group, 0); }
EXPORT(chown, our_chown);

static int our_lchown(const char *path, uid_t user, gid_t group) {
  return our_fchownat(AT_FDCWD, path, user, group, AT_SYMLINK_NOFOLLOW);
}
EXPORT(lchown, our_lchown);

int our_fchown(int fd, uid_t user, gid_t group) {
  struct path space;
  return node_of(fd, &space) ? change_owner(space.text, user, group) : NEXT(fchown)(fd, user, group);
}
EXPORT(fchown, our_fchown);
