#include "orders.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "descriptor.h"
#include "hold.h"
#include "interpose.h"

/* MADV_POPULATE_READ and MADV_POPULATE_WRITE, which headers before Linux 5.14 lack. */
enum { POPULATE_READ = 22, POPULATE_WRITE = 23 };

static long on_pages(long call, uintptr_t address, size_t length, int how) {
  size_t into_page = address % (size_t)getpagesize();
  return KERNEL(call, address - into_page, length + into_page, how);
}

/* Checks user memory as pin_user_pages does. An older kernel can only tell whether it is mapped. */
static long probe(uintptr_t address, size_t length, bool writable) {
  bool can_populate = KERNEL(SYS_madvise, 0, 0, POPULATE_READ) == 0;
  long result = can_populate ? on_pages(SYS_madvise, address, length, writable ? POPULATE_WRITE : POPULATE_READ)
                             : on_pages(SYS_msync, address, length, MS_ASYNC);
  return result < 0 ? -EFAULT : 0;
}

bool is_surely_readable(const void *address, size_t length) {
  return on_pages(SYS_madvise, (uintptr_t)address, length, POPULATE_READ) == 0;
}

static long inspect(int fd, struct header *answer) {
  struct device_file file;
  struct stat status = {0};
  if (KERNEL(SYS_fstat, fd, &status) < 0) return -EBADF;
  if (find_device_file(fd, &file)) {
    answer->args[1] = file.id;
  } else if (is_exported(fd) || KERNEL(SYS_fcntl, fd, F_GET_SEALS) >= 0) {
    answer->args[2] = KERNEL(SYS_getpid, 0);
    answer->args[3] = (int64_t)status.st_ino;
    answer->args[4] = status.st_size;
  }
  return fd;
}

static long new_memory(struct call *call, int64_t size, struct header *answer) {
  if (call->memory >= 0) KERNEL(SYS_close, call->memory);
  call->memory = (int)KERNEL(SYS_memfd_create, "v4l2d-buffer", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  if (call->memory < 0) return call->memory;
  if (KERNEL(SYS_ftruncate, call->memory, size) < 0) return -ENOMEM;
  KERNEL(SYS_fcntl, call->memory, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW);
  return inspect(call->memory, answer);
}

static long result_of(struct call *call, const struct header *order, const char *path, struct header *answer) {
  const int64_t *args = order->args;
  switch (order->type) {
    case ORDER_PROBE:
      return probe((uintptr_t)args[0], (size_t)args[1], args[2]);
    case ORDER_INSPECT:
      return inspect((int)args[0], answer);
    case ORDER_NEW_FILE:
      return new_device_file(args[0], (uint32_t)args[1], (uint32_t)args[2], (int)args[3]);
    case ORDER_NEW_MEMORY:
      return new_memory(call, args[0], answer);
    case ORDER_MAP:
      return hold_mapping(args[0], path,
                          &(struct mapping){(uintptr_t)args[1], (size_t)args[2], (int)args[3], (int)args[4], args[5]});
    case ORDER_EXPORT:
      return hold_export(args[0], path, (int)args[1]);
    default:
      return -ENOSYS;
  }
}

int obey(struct call *call, const struct header *order) {
  int fd = call->link.fd;
  struct header answer = {.type = REQUEST_ANSWER};
  if (order->type == ORDER_STORE) return receive_bytes(fd, (void *)order->args[0], order->length);
  if (order->type == ORDER_LOAD) {
    answer.length = (uint32_t)order->args[1];
    return send_message(fd, &answer, (void *)order->args[0]);
  }
  char path[NAME_MAX] = "";
  if (order->length >= sizeof path || receive_bytes(fd, path, order->length) < 0) return -ENODEV;
  answer.args[0] = result_of(call, order, path, &answer);
  return send_message(fd, &answer, NULL);
}
