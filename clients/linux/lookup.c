/* The other calls that take a path, which only need to be sent to the overlay. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "calls.h"
#include "interpose.h"
#include "overlay.h"

#define REDIRECTED(path) redirect(AT_FDCWD, path, &(struct path){""})

int our_faccessat(int folder, const char *path, int mode, int flags) {
  struct path space;
  int result = NEXT(faccessat)(folder, redirect(folder, path, &space), mode, flags);
  if (result == 0 || errno != ENOENT || !redirect_link(folder, path, &space)) return result;
  return NEXT(faccessat)(folder, space.text, mode, flags);
}
EXPORT(faccessat, our_faccessat);

static int our_access(const char *path, int mode) {
  struct path space;
  int result = NEXT(access)(redirect(AT_FDCWD, path, &space), mode);
  if (result == 0 || errno != ENOENT || !redirect_link(AT_FDCWD, path, &space)) return result;
  return NEXT(access)(space.text, mode);
}
EXPORT(access, our_access);

static int our_eaccess(const char *path, int mode) { return our_faccessat(AT_FDCWD, path, mode, AT_EACCESS); }
EXPORT(eaccess, our_eaccess);
EXPORT(euidaccess, our_eaccess);

/* What /proc/self/fd/N of an open node reads as, kept in `space`. NULL for any other path, and once the node has gone.
 */
static const char *name_of_open_node(const char *path, struct path *space) {
  char link[NAME_MAX];
  if (!node_of(descriptor_named(path), space)) return NULL;
  long length = KERNEL(SYS_readlinkat, AT_FDCWD, space->text, link, sizeof link - 1);
  if (length <= 0) return NULL;
  link[length] = '\0';
  stpcpy(stpcpy(space->text, "/dev"), link + strlen(".."));
  return space->text;
}

ssize_t our_readlinkat(int folder, const char *path, char *target, size_t size) {
  struct path space;
  const char *node = size > 0 ? name_of_open_node(path, &space) : NULL;
  if (node) return (char *)mempcpy(target, node, strnlen(node, size)) - target;
  return NEXT(readlinkat)(folder, redirect(folder, path, &space), target, size);
}
EXPORT(readlinkat, our_readlinkat);

static ssize_t our_readlink(const char *path, char *target, size_t size) {
  if (descriptor_named(path) >= 0) return our_readlinkat(AT_FDCWD, path, target, size);
  return NEXT(readlink)(REDIRECTED(path), target, size);
}
EXPORT(readlink, our_readlink);

static ssize_t fortified_readlinkat(int folder, const char *path, char *target, size_t size, size_t capacity) {
  if (size > capacity) overflow_detected();
  return our_readlinkat(folder, path, target, size);
}
EXPORT(__readlinkat_chk, fortified_readlinkat);

static ssize_t fortified_readlink(const char *path, char *target, size_t size, size_t capacity) {
  if (size > capacity) overflow_detected();
  return our_readlink(path, target, size);
}
EXPORT(__readlink_chk, fortified_readlink);

static char *our_realpath(const char *path, char *resolved) {
  struct path space;
  char *result = NEXT(realpath)(redirect_followed(AT_FDCWD, path, &space), resolved);
  if (!result && errno == ENOENT && redirect_link(AT_FDCWD, path, &space))
    result = NEXT(realpath)(space.text, resolved);
  const char *name = result ? outside_name(result) : NULL;
  if (name) memmove(result, name, strlen(name) + 1);
  return result;
}
EXPORT(realpath, our_realpath);

static char *fortified_realpath(const char *path, char *resolved, size_t capacity) {
  if (capacity < PATH_MAX) overflow_detected();
  return our_realpath(path, resolved);
}
EXPORT(__realpath_chk, fortified_realpath);

static char *our_canonicalize(const char *path) { return our_realpath(path, NULL); }
EXPORT(canonicalize_file_name, our_canonicalize);

static int our_chdir(const char *path) { return NEXT(chdir)(REDIRECTED(path)); }
EXPORT(chdir, our_chdir);

/* `ls -l` asks for these, and reports a file that they do not find. */
static ssize_t our_getxattr(const char *path, const char *name, void *value, size_t size) {
  return NEXT(getxattr)(REDIRECTED(path), name, value, size);
}
EXPORT(getxattr, our_getxattr);

static ssize_t our_lgetxattr(const char *path, const char *name, void *value, size_t size) {
  return NEXT(lgetxattr)(REDIRECTED(path), name, value, size);
}
EXPORT(lgetxattr, our_lgetxattr);

static ssize_t our_listxattr(const char *path, char *names, size_t size) {
  return NEXT(listxattr)(REDIRECTED(path), names, size);
}
EXPORT(listxattr, our_listxattr);

static ssize_t our_llistxattr(const char *path, char *names, size_t size) {
  return NEXT(llistxattr)(REDIRECTED(path), names, size);
}
EXPORT(llistxattr, our_llistxattr);
