#include "overlay.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "call.h"
#include "descriptor.h"
#include "interpose.h"
#include "session.h"
#include "words.h"

/* The entries that belong to the rig. A `#` stands for a number. Each is a path's start or a whole path. */
static const struct {
  const char *folder;
  const char *names[8];
  /* Whether any other name that the rig has here is the rig's too. */
  bool takes_any;
} shared[] = {
    {"/dev", {"video#", "vbi#", "radio#", "swradio#", "v4l-touch#", "v4l-subdev#", "media#", "v4l"}, false},
    /* The major number of media nodes is not theirs alone, so only the pairs that the rig has are taken over. */
    {"/dev/char", {"81:#"}, true},
    {"/sys/class", {"video4linux"}, false},
    {"/sys/bus", {"media"}, false},
    {"/sys/bus/platform/drivers", {NULL}, true},
    {"/sys/bus/usb/devices", {NULL}, true},
    {"/sys/bus/usb/drivers", {NULL}, true},
    {"/sys/devices/platform", {"v4l2d"}, false},
    {"/sys/devices/virtual", {"video4linux"}, false},
    {"/sys/dev/char", {"81:#"}, true},
    {"/sys/module", {NULL}, true},
    {"/run/udev", {"control"}, false},
    {"/run/udev/data", {"c81:#"}, true},
};

static const char USB_NODES[] = "/dev/bus/usb/";

/* Nodes and sysfs attributes are files with the sticky bit (src/bridge/tree/tree.ts). A node's size holds its major and
 * minor numbers. An attribute was last changed at ATTRIBUTE_TIME. */
enum { MINOR_BITS = 16, VIDEO_MAJOR = 81, MEDIA_MAJOR = 238, ATTRIBUTE_TIME = 1, ATTRIBUTE_SIZE = 4096 };
enum { MOST_LINKS = 8 };

/* Keeps a node's inode number apart from those of the host's /dev. */
static const ino_t NODE_INODES = (ino_t)1 << 48;

static bool exists(const char *path) {
  struct stat status;
  return KERNEL(SYS_newfstatat, AT_FDCWD, path, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

static bool matches(const char *pattern, const char *name, size_t length) {
  size_t fixed = strcspn(pattern, "#");
  if (length < fixed || memcmp(pattern, name, fixed) != 0) return false;
  return pattern[fixed] ? length > fixed && fixed + strspn(name + fixed, "0123456789") == length : length == fixed;
}

static bool rig_has(const char *folder, const char *name, size_t length) {
  char path[2 * NAME_MAX];
  if (name[0] == '.') return false;
  return snprintf(path, sizeof path, "%s%s/%.*s", session()->root, folder, (int)length, name) > 0 && exists(path);
}

bool is_overlaid(const char *folder, const char *name) {
  size_t length = strcspn(name, "/");
  /* Whoever opens a camera of the rig's by its USB address must not reach the host's device at that address. */
  if (strncmp(folder, USB_NODES, strlen(USB_NODES)) == 0) return rig_has(folder, name, length);
  if (strcmp(folder, "/dev") == 0 && matches("bus", name, length)) return !exists("/dev/bus");
  if (strcmp(folder, "/proc") == 0)
    return (matches("devices", name, length) || matches("modules", name, length)) && rig_has(folder, name, length);
  if (strcmp(folder, "/sys/bus") == 0 && matches("usb", name, length)) return !exists("/sys/bus/usb");
  for (size_t i = 0; i < COUNT(shared); i++) {
    if (strcmp(shared[i].folder, folder) != 0) continue;
    for (const char *const *pattern = shared[i].names; *pattern; pattern++) {
      if (matches(*pattern, name, length)) return true;
    }
    return shared[i].takes_any && rig_has(folder, name, length);
  }
  return false;
}

bool path_of(int fd, struct path *path) {
  if (fd == AT_FDCWD) return KERNEL(SYS_getcwd, path->text, sizeof path->text) > 0 && path->text[0] == '/';
  char link[sizeof "/proc/self/fd/-2147483648"];
  if (snprintf(link, sizeof link, "/proc/self/fd/%d", fd) < 0) return false;
  long length = KERNEL(SYS_readlinkat, AT_FDCWD, link, path->text, sizeof path->text - 1);
  if (length <= 0) return false;
  path->text[length] = '\0';
  return path->text[0] == '/';
}

const char *outside_name(const char *path) {
  if (!session() || strncmp(path, session()->root, session()->root_length) != 0) return NULL;
  return path[session()->root_length] == '/' ? path + session()->root_length : NULL;
}

/* Turns the folder in `space` and the `rest` of a path into one path in the overlay. */
static const char *into_overlay(struct path *space, const char *rest) {
  size_t root = session()->root_length;
  size_t folder = strlen(space->text);
  if (root + folder + strlen(rest) + 2 > sizeof space->text) return NULL;
  /* A node that was plugged a moment ago must be there already. */
  if (strcmp(space->text, "/dev") == 0) notify_bridge(REQUEST_REFRESH);
  memmove(space->text + root, space->text, folder + 1);
  memcpy(space->text, session()->root, root);
  if (*rest) stpcpy(stpcpy(space->text + root + folder, "/"), rest);
  return space->text;
}

static bool is_missing_shared_folder(const char *path) {
  for (size_t i = 0; i < COUNT(shared); i++) {
    if (strcmp(shared[i].folder, path) == 0) return !exists(path);
  }
  return false;
}

/* Follows `path` from the folder in `space`, name by name, up to an entry of the rig's. The kernel does the rest. */
static const char *walk(struct path *space, const char *path) {
  char *end = strchr(space->text, '\0');
  for (path += strspn(path, "/"); *path; path += strspn(path, "/")) {
    if (outside_name(space->text)) {
      const char *name = outside_name(space->text);
      memmove(space->text, name, strlen(name) + 1);
      return into_overlay(space, path);
    }
    if (is_overlaid(space->text, path)) return into_overlay(space, path);
    size_t length = strcspn(path, "/");
    if (matches("..", path, length)) {
      while (end > space->text && *--end != '/') continue;
    } else if (!matches(".", path, length)) {
      if (end + length + 2 > space->text + sizeof space->text) return NULL;
      *end++ = '/';
      end = mempcpy(end, path, length);
    }
    *end = '\0';
    path += length;
  }
  return is_missing_shared_folder(space->text) ? into_overlay(space, "") : NULL;
}

static const char *find(int folder, const char *path, struct path *space) {
  if (!path || !session() || !looks_ours(path)) return NULL;
  if (path[0] != '/' && !path_of(folder, space)) return NULL;
  if (path[0] == '/' || strcmp(space->text, "/") == 0) space->text[0] = '\0';
  return walk(space, path);
}

const char *redirect(int folder, const char *path, struct path *space) {
  const char *found = find(folder, path, space);
  return found ? found : path;
}

/* Reads a number that fills the text up to a slash or its end, and moves past it. -1 if there is none. */
static long read_number(const char **text) {
  size_t length = strspn(*text, "0123456789");
  if (length == 0 || length > sizeof "999999999" - 1 || length != strcspn(*text, "/")) return -1;
  long number = 0;
  while (length-- > 0) number = number * 10 + *(*text)++ - '0';
  return number;
}

static bool skip(const char **text, const char *word) {
  if (!starts_with(*text, word)) return false;
  *text += strlen(word);
  return true;
}

int descriptor_named(const char *path) {
  struct device_file file;
  if (!path || !any_marked()) return -1;
  bool is_own = skip(&path, "/dev") || skip(&path, "/proc/self") || skip(&path, "/proc/thread-self") ||
                (skip(&path, "/proc/") && read_number(&path) == KERNEL(SYS_getpid, 0));
  int fd = is_own && skip(&path, "/fd/") ? (int)read_number(&path) : -1;
  return !*path && find_device_file(fd, &file) && file.major != 0 ? fd : -1;
}

bool node_of(int fd, struct path *space) {
  struct device_file file;
  if (!find_device_file(fd, &file) || file.major == 0) return false;
  /* A node that was unplugged a moment ago must be gone already. */
  notify_bridge(REQUEST_REFRESH);
  return snprintf(space->text, sizeof space->text, "%s/dev/char/%u:%u", session()->root, file.major, file.minor) > 0;
}

const char *redirect_followed(int folder, const char *path, struct path *space) {
  return node_of(descriptor_named(path), space) ? space->text : redirect(folder, path, space);
}

const char *redirect_to_open(int folder, const char *path, int flags, struct path *space) {
  return flags & O_NOFOLLOW ? redirect(folder, path, space) : redirect_followed(folder, path, space);
}

const char *redirect_link(int folder, const char *path, struct path *space) {
  /* Small, because this runs on the stack of every thread that fails to find a file. */
  char current[NAME_MAX];
  char target[NAME_MAX];
  if (!session() || strlen(path) >= sizeof current) return NULL;
  stpcpy(current, path);
  for (int hop = 0; hop < MOST_LINKS; hop++) {
    long length = KERNEL(SYS_readlinkat, folder, current, target, sizeof target - 1);
    if (length <= 0) return NULL;
    target[length] = '\0';
    char *slash = strrchr(current, '/');
    char *name = target[0] == '/' || !slash ? current : slash + 1;
    if (name + length + 1 >= current + sizeof current) return NULL;
    stpcpy(name, target);
    if (find(folder, current, space)) return space->text;
  }
  return NULL;
}

const char *shared_folder(int fd) {
  struct path path;
  if (!session() || !path_of(fd, &path)) return NULL;
  for (size_t i = 0; i < COUNT(shared); i++) {
    if (strcmp(shared[i].folder, path.text) == 0) return shared[i].folder;
  }
  return NULL;
}

static bool is_stand_in(const struct stat *status) {
  return S_ISREG(status->st_mode) && status->st_mode & S_ISVTX && session() && status->st_dev == session()->root_device;
}

bool show_as_node(struct stat *status) {
  off_t major = status->st_size >> MINOR_BITS;
  if (!is_stand_in(status) || (major != VIDEO_MAJOR && major != MEDIA_MAJOR)) return false;
  status->st_mode = S_IFCHR | (status->st_mode & ACCESSPERMS);
  status->st_rdev = makedev(major, status->st_size & ((1 << MINOR_BITS) - 1));
  status->st_size = status->st_blocks = 0;
  status->st_dev = session()->dev_device;
  status->st_ino |= NODE_INODES;
  return true;
}

bool show_as_real(struct stat *status) {
  if (!is_stand_in(status) || status->st_mtime != ATTRIBUTE_TIME) return show_as_node(status);
  status->st_mode &= ~(mode_t)S_ISVTX;
  status->st_size = ATTRIBUTE_SIZE;
  status->st_blocks = 0;
  status->st_atim = status->st_mtim = status->st_ctim;
  return true;
}
