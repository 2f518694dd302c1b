/* The rig's part of /dev, /sys and /run/udev. The bridge keeps it as ordinary files under the session's root, and the
 * library sends look-ups there. The host's own video nodes are hidden. */
#pragma once
#include <limits.h>
#include <stdbool.h>
#include <sys/stat.h>

struct path {
  char text[PATH_MAX];
};

/* The path to use in place of `path`, which is relative to `folder`: itself, or one in the overlay, kept in `space`. */
const char *redirect(int folder, const char *path, struct path *space);

/* The same for a call that follows links, to which /proc/self/fd/N and /dev/fd/N of an open node are that node. */
const char *redirect_followed(int folder, const char *path, struct path *space);

/* One or the other, by the flags of open. */
const char *redirect_to_open(int folder, const char *path, int flags, struct path *space);

/* The open node that such a path names, or -1. */
int descriptor_named(const char *path);

/* Puts an open node's path in the overlay in `space`. False for any other descriptor. */
bool node_of(int fd, struct path *space);

/* For a path that was not found: the path in the overlay that it is a symbolic link to, or NULL. */
const char *redirect_link(int folder, const char *path, struct path *space);

/* The path that the program knows an overlay file by, or NULL for any other file. */
const char *outside_name(const char *path);

/* The real path of an open descriptor. */
bool path_of(int fd, struct path *path);

/* For a folder of the host that the rig adds entries to: its name, else NULL. */
const char *shared_folder(int fd);

/* Whether the rig decides what `name` in a shared folder is, or that it does not exist. */
bool is_overlaid(const char *folder, const char *name);

/* If `status` is of a file that stands for a node, makes it that of a character device. */
bool show_as_node(struct stat *status);

/* If `status` is of a file that stands for a node or a sysfs attribute, makes it that of the real thing. */
bool show_as_real(struct stat *status);
