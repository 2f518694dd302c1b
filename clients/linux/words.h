/* A quick test that spares most paths the system calls that it takes to make them absolute. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

static inline bool starts_with(const char *text, const char *word) {
  while (*word && *text == *word) text++, word++;
  return !*word;
}

/* One pass, since every open of every program comes here. */
static inline bool starts_with_word(const char *text) {
  switch (*text) {
    case 'b':
      return starts_with(text, "bind");
    case 'c':
      return starts_with(text, "char");
    case 'd':
      return starts_with(text, "dev/bus") || starts_with(text, "drivers") || starts_with(text, "dev_debug");
    case 'm':
      return starts_with(text, "media");
    case 'p':
      return starts_with(text, "proc/devices") || starts_with(text, "proc/modules");
    case 'r':
      return starts_with(text, "radio");
    case 's':
      return starts_with(text, "sys/module");
    case 'u':
      return starts_with(text, "udev") || starts_with(text, "uevent") || starts_with(text, "usb");
    case 'v':
      return starts_with(text, "video") || starts_with(text, "vbi") || starts_with(text, "v4l");
    default:
      return *text == ':';
  }
}

/* The names of the sysfs attributes whose values change on the server without notice. */
static inline bool is_live_attribute(const char *name) {
  return strcmp(name, "buffers") == 0 || strcmp(name, "format") == 0 || strcmp(name, "max_openers") == 0 ||
         strcmp(name, "refcnt") == 0 || strcmp(name, "state") == 0;
}

/* False if the path cannot name anything of the rig's, unless by a symbolic link. */
static inline bool looks_ours(const char *path) {
  /* A USB device, such as 1-5.2. */
  if (path[0] >= '1' && path[0] <= '9' && path[strspn(path, "0123456789")] == '-') return true;
  if (is_live_attribute(starts_with(path, "./") ? path + 2 : path)) return true;
  while (*path && !starts_with_word(path)) path++;
  return *path;
}
