/* Blanks what no two machines share in an answer: times, frame counts, versions, and descriptor and device numbers. */
#pragma once
#include <unistd.h>

#include "arguments.h"

#define BLANK(member) memset(&(member), 0xee, sizeof(member))

static void mask_capability(void *argument) { BLANK(((struct v4l2_capability *)argument)->version); }
static void mask_subdev(void *argument) { BLANK(((struct v4l2_subdev_capability *)argument)->version); }
static void mask_event(void *argument) { BLANK(((struct v4l2_event *)argument)->timestamp); }
static void mask_entity(void *argument) { BLANK(((struct media_entity_desc *)argument)->dev.minor); }

static void mask_descriptor(void *argument) {
  int *fd = argument;
  close(*fd);
  BLANK(*fd);
}

static void mask_export(void *argument) { mask_descriptor(&((struct v4l2_exportbuffer *)argument)->fd); }

static void mask_buffer(void *argument) {
  struct v4l2_buffer *buffer = argument;
  if (buffer->flags & V4L2_BUF_FLAG_TIMESTAMP_COPY) return;
  BLANK(buffer->timestamp);
  BLANK(buffer->sequence);
  /* Which of two alternating fields a buffer gets follows from its sequence number. */
  if (buffer->field == V4L2_FIELD_BOTTOM) buffer->field = V4L2_FIELD_TOP;
}

static void mask_device(void *argument) {
  struct media_device_info *info = argument;
  BLANK(info->media_version);
  BLANK(info->driver_version);
}

/* A call that fails may have filled this array too. */
static void mask_interfaces(const struct media_v2_topology *topology) {
  if (topology->ptr_interfaces < (uintptr_t)arena) return;
  struct media_v2_interface *interfaces = (struct media_v2_interface *)topology->ptr_interfaces;
  for (int i = 0; i < 16; i++) {
    if (interfaces[i].devnode.major == 81) BLANK(interfaces[i].devnode.minor);
  }
}
