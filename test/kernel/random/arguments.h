/* The arguments that are more than a row of independent words: unions, and structs that point to arrays. */
#pragma once
#include <stddef.h>
#include <string.h>

#include "values.h"

/* All that a call may read or write, at one address on both systems, so that pointers can be compared too. */
enum { ARRAY = 2560, PAYLOAD = 8192, WATCHED = 10240, PLANE_BYTES = 4 << 20, PLANES = 3, BAD_ADDRESS = 16 };
static char *const arena = (char *)0x200000000;

static uintptr_t array_at(uint32_t offset) { return rarely() ? ONE_OF(0, BAD_ADDRESS) : (uintptr_t)arena + offset; }
static uintptr_t user_plane(uint32_t index, uint32_t plane) {
  return (uintptr_t)arena + (uintptr_t)PLANE_BYTES * (1 + index % BUFFERS * PLANES + plane % PLANES);
}

static void fill_pix(struct v4l2_pix_format *pix) {
  pix->width = width();
  pix->height = height();
  pix->pixelformat = fourcc();
  pix->field = field();
  pix->bytesperline = ONE_OF(0, 0, 0, 7, 2048, 3001);
  pix->sizeimage = ONE_OF(0, 4096, 1 << 20, 2 << 20);
  pix->colorspace = colour();
  if (below(3)) pix->priv = V4L2_PIX_FMT_PRIV_MAGIC;
  pix->flags = below(3) ? 0 : below(4);
  pix->ycbcr_enc = rarely() ? V4L2_HSV_ENC_256 : colour();
  pix->quantization = few();
  pix->xfer_func = colour();
}

static void fill_planar_pix(struct v4l2_pix_format_mplane *planar) {
  struct v4l2_pix_format pix = {0};
  fill_pix(&pix);
  planar->width = pix.width;
  planar->height = pix.height;
  planar->pixelformat = pix.pixelformat;
  planar->field = pix.field;
  planar->colorspace = pix.colorspace;
  planar->flags = pix.flags;
  planar->ycbcr_enc = pix.ycbcr_enc;
  planar->quantization = pix.quantization;
  planar->xfer_func = pix.xfer_func;
  planar->num_planes = below(2) ? 1 : upto(4);
  for (int i = 0; i < PLANES; i++) {
    planar->plane_fmt[i].sizeimage = pix.sizeimage;
    planar->plane_fmt[i].bytesperline = pix.bytesperline;
  }
}

static void fill_format(void *argument) {
  struct v4l2_format *format = argument;
  format->type = type();
  switch (format->type) {
    case V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE:
    case V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE:
      fill_planar_pix(&format->fmt.pix_mp);
      break;
    case V4L2_BUF_TYPE_VBI_CAPTURE:
    case V4L2_BUF_TYPE_VBI_OUTPUT:
      format->fmt.vbi.samples_per_line = ONE_OF(0, 720, 1440, 2048);
      for (int i = 0; i < 2; i++) format->fmt.vbi.count[i] = ONE_OF(0, 12, 18, 18);
      break;
    case V4L2_BUF_TYPE_SLICED_VBI_CAPTURE:
    case V4L2_BUF_TYPE_SLICED_VBI_OUTPUT:
      format->fmt.sliced.service_set = ONE_OF(0, V4L2_SLICED_VBI_525, V4L2_SLICED_VBI_625, V4L2_SLICED_WSS_625, 0xffff);
      format->fmt.sliced.io_size = ONE_OF(0, 64, 2304, 65536);
      break;
    case V4L2_BUF_TYPE_SDR_CAPTURE:
    case V4L2_BUF_TYPE_META_CAPTURE:
    case V4L2_BUF_TYPE_META_OUTPUT:
      format->fmt.meta.dataformat = fourcc();
      format->fmt.meta.buffersize = ONE_OF(0, 4, 4096, 65536);
      break;
    default:
      fill_pix(&format->fmt.pix);
  }
}

static void fill_creation(void *argument) {
  struct v4l2_create_buffers *creation = argument;
  creation->count = below(3);
  creation->memory = memory();
  creation->flags = first();
  fill_format(&creation->format);
}

static uint32_t plane_length(void) { return rarely() ? ONE_OF(0, 1, 4096) : PLANE_BYTES; }
static uint32_t bytes_used(void) { return below(4) ? 0 : ONE_OF(1, 4, 4096, PLANE_BYTES + 1); }
static int dmabuf(uint32_t index) { return rarely() ? CLOSED : FIRST_DMABUF + (int)(index % BUFFERS); }

static void fill_planes(struct v4l2_buffer *buffer) {
  buffer->length = rarely() ? upto(10) : PLANES;
  buffer->m.userptr = array_at(ARRAY);
  for (uint32_t i = 0; i < PLANES; i++) {
    struct v4l2_plane *plane = (struct v4l2_plane *)(arena + ARRAY) + i;
    plane->bytesused = bytes_used();
    plane->length = buffer->memory == V4L2_MEMORY_DMABUF ? rarely() : plane_length();
    plane->data_offset = rarely() ? ONE_OF(2, 128, PLANE_BYTES) : 0;
    if (buffer->memory == V4L2_MEMORY_USERPTR) plane->m.userptr = user_plane(buffer->index, i);
    if (buffer->memory == V4L2_MEMORY_DMABUF) plane->m.fd = dmabuf(buffer->index);
  }
}

static void fill_buffer(void *argument) {
  struct v4l2_buffer *buffer = argument;
  buffer->index = buffer_index();
  buffer->type = type();
  buffer->memory = memory();
  buffer->bytesused = bytes_used();
  buffer->field = rarely() ? field() : below(2);
  buffer->flags = below(4) ? 0 : below(1U << 31) & ~V4L2_BUF_FLAG_REQUEST_FD;
  buffer->timestamp.tv_sec = below(100);
  buffer->timestamp.tv_usec = upto(1000000);
  if ((plan.uses_requests && buffer->type == plan.types[0]) != rarely()) {
    buffer->flags |= V4L2_BUF_FLAG_REQUEST_FD;
    buffer->request_fd = (int)request_fd();
  }
  if (V4L2_TYPE_IS_MULTIPLANAR(buffer->type)) {
    fill_planes(buffer);
  } else if (buffer->memory == V4L2_MEMORY_DMABUF) {
    buffer->length = rarely();
    buffer->m.fd = dmabuf(buffer->index);
  } else if (buffer->memory == V4L2_MEMORY_USERPTR) {
    buffer->length = plane_length();
    buffer->m.userptr = rarely() ? BAD_ADDRESS : user_plane(buffer->index, 0);
  }
}

/* When a DQBUF fails, Linux 6.12 takes the caller's own LAST flag for a buffer's, and ends the stream. */
static void fill_dequeued(void *argument) {
  fill_buffer(argument);
  ((struct v4l2_buffer *)argument)->flags &= ~V4L2_BUF_FLAG_LAST;
}

/* vim2m's milliseconds for a job. A long one would only make the run slow. */
enum { TRANSACTION_TIME = V4L2_CID_USER_BASE + 0x1000 };
static int value_for(uint32_t id) { return id == TRANSACTION_TIME ? (int)below(8) - 2 : (int)control_value(); }

static void fill_control(void *argument) {
  struct v4l2_control *entry = argument;
  entry->id = control();
  entry->value = value_for(entry->id);
}

static void fill_controls(void *argument) {
  struct v4l2_ext_controls *list = argument;
  struct v4l2_ext_control *entries = (struct v4l2_ext_control *)(arena + ARRAY);
  list->count = rarely() ? ONE_OF(0, 0, 1025, 0xffffffff) : 1 + below(3);
  list->controls = (struct v4l2_ext_control *)array_at(ARRAY);
  for (uint32_t i = 0; i < 3; i++) {
    entries[i].id = control();
    entries[i].size = below(3) ? 0 : ONE_OF(1, 4, 5, 8, 256, 512);
    if (entries[i].size && entries[i].id != TRANSACTION_TIME) {
      entries[i].ptr = (void *)array_at(PAYLOAD + 512 * i);
      memcpy(arena + PAYLOAD + (size_t)512 * i, "abcd", below(6));
    } else {
      entries[i].value = value_for(entries[i].id);
    }
  }
  list->which = below(2) ? 0 : ONE_OF(V4L2_CTRL_ID2WHICH(entries[0].id), entries[0].id, V4L2_CTRL_WHICH_DEF_VAL, 1);
  if (plan.uses_requests ? below(3) : rarely()) {
    list->which = V4L2_CTRL_WHICH_REQUEST_VAL;
    list->request_fd = (int)request_fd();
  }
}

static void fill_timings(void *argument) {
  static const struct v4l2_dv_timings known[] = {V4L2_DV_BT_CEA_640X480P59_94, V4L2_DV_BT_CEA_720X576P50,
                                                 V4L2_DV_BT_CEA_720X480I59_94, V4L2_DV_BT_CEA_1280X720P60,
                                                 V4L2_DV_BT_DMT_800X600P60,    V4L2_DV_BT_DMT_640X350P85};
  struct v4l2_dv_timings *timings = argument;
  memcpy(timings, &known[below(COUNT(known))], below(2) ? sizeof *timings : offsetof(struct v4l2_dv_timings, bt.flags));
  if (rarely()) timings->type = few();
  if (rarely()) timings->bt.width = ONE_OF(0, 15, 648, 20000);
  if (rarely()) timings->bt.pixelclock += ONE_OF(1000, 300000, 1000000000);
  if (rarely()) timings->bt.polarities = few();
  if (rarely()) timings->bt.standards = upto(32);
}

static void fill_edid(void *argument) {
  struct v4l2_edid *edid = argument;
  edid->pad = few();
  edid->start_block = first();
  edid->blocks = rarely() ? ONE_OF(257, 0xffffffff) : below(4);
  edid->edid = (uint8_t *)array_at(ARRAY);
}

static void fill_routing(void *argument) {
  struct v4l2_subdev_routing *routing = argument;
  routing->which = bit();
  routing->len_routes = ONE_OF(0, 1, 4, 257);
  routing->routes = array_at(ARRAY);
  routing->num_routes = few();
}

static uint32_t halves(void) {
  uint32_t low = colour() & 0xffff;
  return low | below(4) << 16;
}

static void fill_links(void *argument) {
  struct media_links_enum *links = argument;
  links->entity = entity();
  links->pads = (struct media_pad_desc *)array_at(ARRAY);
  links->links = (struct media_link_desc *)array_at(PAYLOAD);
}

static void fill_link(void *argument) {
  /* Source, its pad, sink and its pad, of links that vimc or vim2m has. */
  static const uint32_t known[][4] = {{1, 0, 5, 0},   {1, 0, 11, 0},  {5, 1, 21, 0}, {8, 1, 21, 0},
                                      {19, 0, 21, 0}, {21, 1, 24, 0}, {1, 0, 3, 0},  {3, 1, 6, 0}};
  const uint32_t *ends = known[below(COUNT(known))];
  struct media_link_desc *link = argument;
  link->source.entity = rarely() ? entity() : ends[0];
  link->source.index = rarely() ? few() : ends[1];
  link->sink.entity = rarely() ? entity() : ends[2];
  link->sink.index = rarely() ? few() : ends[3];
  link->flags = below(2) ? below(2) : upto(8);
}

static void fill_topology(void *argument) {
  struct media_v2_topology *topology = argument;
  topology->num_entities = ONE_OF(0, 2, 16, 16);
  topology->ptr_entities = below(3) ? array_at(ARRAY) : 0;
  topology->num_interfaces = ONE_OF(0, 2, 16, 16);
  topology->ptr_interfaces = below(3) ? array_at(ARRAY + 1536) : 0;
  topology->num_pads = ONE_OF(0, 2, 16, 16);
  topology->ptr_pads = below(3) ? array_at(ARRAY + 3584) : 0;
  topology->num_links = ONE_OF(0, 2, 32, 32);
  topology->ptr_links = below(3) ? array_at(PAYLOAD) : 0;
}

static void fill_tuner(void *argument) {
  struct v4l2_tuner *tuner = argument;
  tuner->index = first();
  tuner->audmode = few();
}

static void fill_modulator(void *argument) {
  struct v4l2_modulator *modulator = argument;
  modulator->index = first();
  modulator->txsubchans = upto(32);
}

static void fill_sliced(void *argument) { ((struct v4l2_sliced_vbi_cap *)argument)->type = type(); }
