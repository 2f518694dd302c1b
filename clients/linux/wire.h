/* What the library and the bridge say to each other over their socket. src/bridge/preload/wire.ts is the other half.
 *
 * The library makes a request. The bridge then gives any number of orders, the last of which is ORDER_DONE.
 * Every message is a header and `length` bytes. The library's messages end with four more bytes, which are not zero if
 * the payload was at a bad address. A negative result is an errno. */
#pragma once
#include <stdint.h>

struct header {
  uint32_t type;
  uint32_t length;
  int64_t args[6];
};

enum request {
  REQUEST_OPEN = 1,  /* major, minor, flags, process; the name of the program */
  REQUEST_IOCTL,     /* file, nonblocking, number, address, n; the argument, and n bytes of a buffer's planes */
  REQUEST_READ,      /* file, nonblocking, address, length */
  REQUEST_WRITE,     /* file, nonblocking, address, length */
  REQUEST_MMAP,      /* file, address, length, protection, flags, offset */
  REQUEST_POLL,      /* milliseconds or -1, address; the poll_entry list that is at that address */
  REQUEST_SETTLE,    /* returns once whatever has been closed is closed on the server too */
  REQUEST_REFRESH,   /* returns once /dev and /sys show the rig's present nodes */
  REQUEST_ATTACH,    /* id: from now on this connection only keeps that file or hold alive */
  REQUEST_WATCH,     /* file, events: answered with one byte when they occur, and replaces the last watch */
  REQUEST_INTERRUPT, /* ends the wait of the request in progress, which is still answered */
  REQUEST_ANSWER,    /* the result of an order */
  REQUEST_MONITOR,   /* port: once it is answered, this connection carries only uevent_records */
  REQUEST_JOIN,      /* port, the netlink groups that it is to hear -> 1 if its filter lets none of our events by */
  REQUEST_FILTER,    /* port; its socket filter, or nothing for none */
  REQUEST_ATTRIBUTE, /* flags; the path of a sysfs attribute to open for writing */
};

enum order {
  ORDER_DONE = 1,   /* result */
  ORDER_STORE,      /* address; the bytes. It has no answer: a bad address turns the result into EFAULT */
  ORDER_LOAD,       /* address, length -> the bytes */
  ORDER_PROBE,      /* address, length, writable -> 0 if that memory exists */
  ORDER_INSPECT,    /* descriptor -> descriptor, file; or for shared memory: descriptor, 0, process, inode, size */
  ORDER_NEW_FILE,   /* file, major, minor, flags -> descriptor */
  ORDER_NEW_MEMORY, /* size -> as ORDER_INSPECT. The descriptor lasts until ORDER_DONE */
  ORDER_MAP,        /* hold, address, length, protection, flags, offset; a path -> address */
  ORDER_EXPORT,     /* hold, flags; a path -> descriptor */
};

/* One netlink datagram. Records have one size, so that a single recv takes exactly one off the stream. */
struct uevent_record {
  uint32_t group;
  uint32_t length;
  char bytes[4088];
};

struct poll_entry {
  int64_t file;
  uint32_t events;
  uint32_t revents;
};
