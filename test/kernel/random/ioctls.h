/* Every ioctl of V4L2, sub-devices and the media controller, with the way to make an argument for it. */
#pragma once
#include "masks.h"

enum topic { FORMATS = 1, QUEUES = 2, CONTROLS = 4, SIGNALS = 8, TUNERS = 16, PADS = 32, GRAPH = 64, OTHER = 128 };

struct row {
  const char *name;
  unsigned long number;
  enum topic topic;
  unsigned weight;
  /* Makes the first words of the argument. The others, and those with NULL, stay zero or dirty. */
  uint32_t (*words[12])(void);
  void (*fill)(void *argument);
  /* Runs after a success. */
  void (*mask)(void *argument);
};

#define V(ioctl, group, share) .name = #ioctl, .number = VIDIOC_##ioctl, .topic = (group), .weight = (share)
#define M(ioctl, group, share) .name = #ioctl, .number = MEDIA_##ioctl, .topic = (group), .weight = (share)
#define RECT corner, corner, width, height

static uint32_t buffer_count(void) { return below(BUFFERS + 1); }

static const struct row rows[] = {
    {V(QUERYCAP, FORMATS, 1), .mask = mask_capability},
    {V(G_PRIORITY, FORMATS, 1)},
    {V(S_PRIORITY, FORMATS, 1), {few}},
    {V(ENUM_FMT, FORMATS, 3), {position, type}},
    {V(G_FMT, FORMATS, 4), {type}},
    {V(S_FMT, FORMATS, 6), .fill = fill_format},
    {V(TRY_FMT, FORMATS, 4), .fill = fill_format},
    {V(ENUM_FRAMESIZES, FORMATS, 2), {first, fourcc}},
    {V(ENUM_FRAMEINTERVALS, FORMATS, 2), {few, fourcc, width, height}},
    {V(G_PARM, FORMATS, 1), {type}},
    {V(S_PARM, FORMATS, 2), {type, few, few, numerator, denominator, few, few}},
    {V(G_SELECTION, FORMATS, 4), {type, target}},
    {V(S_SELECTION, FORMATS, 5), {type, target, first, RECT}},
    {V(CROPCAP, FORMATS, 1), {type}},
    {V(G_CROP, FORMATS, 1), {type}},
    {V(S_CROP, FORMATS, 1), {type, RECT}},

    {V(REQBUFS, QUEUES, 2), {buffer_count, type, memory, NULL, first}},
    {V(CREATE_BUFS, QUEUES, 2), .fill = fill_creation},
    {V(REMOVE_BUFS, QUEUES, 1), {buffer_index, few, type}},
    {V(QUERYBUF, QUEUES, 5), .fill = fill_buffer, .mask = mask_buffer},
    {V(PREPARE_BUF, QUEUES, 3), .fill = fill_buffer, .mask = mask_buffer},
    {V(QBUF, QUEUES, 14), .fill = fill_buffer, .mask = mask_buffer},
    {V(DQBUF, QUEUES, 7), .fill = fill_dequeued, .mask = mask_buffer},
    {V(EXPBUF, QUEUES, 1), {type, buffer_index, first, export_flags}, .mask = mask_export},
    {V(STREAMON, QUEUES, 5), {type}},
    {V(STREAMOFF, QUEUES, 1), {type}},

    {V(QUERYCTRL, CONTROLS, 2), {queried_control}},
    {V(QUERY_EXT_CTRL, CONTROLS, 2), {queried_control}},
    {V(QUERYMENU, CONTROLS, 2), {control, position}},
    {V(G_CTRL, CONTROLS, 2), {control}},
    {V(S_CTRL, CONTROLS, 3), .fill = fill_control},
    {V(G_EXT_CTRLS, CONTROLS, 4), .fill = fill_controls},
    {V(S_EXT_CTRLS, CONTROLS, 4), .fill = fill_controls},
    {V(TRY_EXT_CTRLS, CONTROLS, 2), .fill = fill_controls},
    {V(SUBSCRIBE_EVENT, CONTROLS, 3), {event_type, event_id, few}},
    {V(UNSUBSCRIBE_EVENT, CONTROLS, 1), {event_type, event_id}},
    {V(DQEVENT, CONTROLS, 3), .mask = mask_event},

    {V(ENUMINPUT, SIGNALS, 2), {few}},
    {V(G_INPUT, SIGNALS, 1)},
    {V(S_INPUT, SIGNALS, 2), {few}},
    {V(ENUMOUTPUT, SIGNALS, 2), {few}},
    {V(G_OUTPUT, SIGNALS, 1)},
    {V(S_OUTPUT, SIGNALS, 2), {few}},
    {V(ENUMAUDIO, SIGNALS, 1), {few}},
    {V(G_AUDIO, SIGNALS, 1)},
    {V(S_AUDIO, SIGNALS, 1), {few}},
    {V(ENUMAUDOUT, SIGNALS, 1), {few}},
    {V(G_AUDOUT, SIGNALS, 1)},
    {V(S_AUDOUT, SIGNALS, 1), {few}},
    {V(ENUMSTD, SIGNALS, 1), {position}},
    {V(G_STD, SIGNALS, 1)},
    {V(S_STD, SIGNALS, 2), {standard, first}},
    {V(QUERYSTD, SIGNALS, 1)},
    {V(G_SLICED_VBI_CAP, SIGNALS, 1), .fill = fill_sliced},
    {V(G_DV_TIMINGS, SIGNALS, 2)},
    {V(S_DV_TIMINGS, SIGNALS, 3), .fill = fill_timings},
    {V(QUERY_DV_TIMINGS, SIGNALS, 1)},
    {V(ENUM_DV_TIMINGS, SIGNALS, 1), {position, first}},
    {V(DV_TIMINGS_CAP, SIGNALS, 1), {first, first}},
    {V(G_EDID, SIGNALS, 2), .fill = fill_edid},
    {V(S_EDID, SIGNALS, 1), .fill = fill_edid},

    {V(G_TUNER, TUNERS, 2), {first}},
    {V(S_TUNER, TUNERS, 1), .fill = fill_tuner},
    {V(G_MODULATOR, TUNERS, 2), {first}},
    {V(S_MODULATOR, TUNERS, 1), .fill = fill_modulator},
    {V(G_FREQUENCY, TUNERS, 2), {first, tuner_type}},
    {V(S_FREQUENCY, TUNERS, 3), {first, tuner_type, frequency}},
    {V(ENUM_FREQ_BANDS, TUNERS, 2), {first, tuner_type, few}},
    {V(S_HW_FREQ_SEEK, TUNERS, 1), {first, tuner_type, bit, bit, first, first, first}},

    {V(SUBDEV_QUERYCAP, PADS, 1), .mask = mask_subdev},
    {V(SUBDEV_G_CLIENT_CAP, PADS, 1)},
    {V(SUBDEV_S_CLIENT_CAP, PADS, 1), {few}},
    {V(SUBDEV_ENUM_MBUS_CODE, PADS, 3), {bit, position, NULL, bit}},
    {V(SUBDEV_ENUM_FRAME_SIZE, PADS, 3), {first, bit, bus_code, NULL, NULL, NULL, NULL, bit}},
    {V(SUBDEV_ENUM_FRAME_INTERVAL, PADS, 1), {first, bit, bus_code, width, height, NULL, NULL, bit}},
    {V(SUBDEV_G_FMT, PADS, 6), {bit, bit}},
    {V(SUBDEV_S_FMT, PADS, 6), {bit, bit, width, height, bus_code, field, colour, halves, halves}},
    {V(SUBDEV_G_FRAME_INTERVAL, PADS, 1), {bit, NULL, NULL, NULL, bit}},
    {V(SUBDEV_S_FRAME_INTERVAL, PADS, 1), {bit, numerator, denominator, NULL, bit}},
    {V(SUBDEV_G_SELECTION, PADS, 3), {bit, first, target}},
    {V(SUBDEV_S_SELECTION, PADS, 3), {bit, first, target, first, RECT}},
    {V(SUBDEV_G_CROP, PADS, 1), {bit, first}},
    {V(SUBDEV_S_CROP, PADS, 2), {bit, first, RECT}},
    {V(SUBDEV_G_ROUTING, PADS, 1), .fill = fill_routing},
    {V(SUBDEV_S_ROUTING, PADS, 1), .fill = fill_routing},

    {M(IOC_DEVICE_INFO, GRAPH, 1), .mask = mask_device},
    {M(IOC_ENUM_ENTITIES, GRAPH, 3), {entity}, .mask = mask_entity},
    {M(IOC_ENUM_LINKS, GRAPH, 3), .fill = fill_links},
    {M(IOC_SETUP_LINK, GRAPH, 4), .fill = fill_link},
    {M(IOC_G_TOPOLOGY, GRAPH, 2), .fill = fill_topology},
    {M(IOC_REQUEST_ALLOC, GRAPH, 1), .mask = mask_descriptor},

    {M(REQUEST_IOC_QUEUE, OTHER, 1)},
    {M(REQUEST_IOC_REINIT, OTHER, 1)},
    {V(LOG_STATUS, OTHER, 1)},
    {V(G_FBUF, OTHER, 1)},
    {V(S_FBUF, OTHER, 1)},
    {V(OVERLAY, OTHER, 1), {bit}},
    {V(G_JPEGCOMP, OTHER, 1)},
    {V(S_JPEGCOMP, OTHER, 1)},
    {V(G_ENC_INDEX, OTHER, 1)},
    {V(ENCODER_CMD, OTHER, 1), {few}},
    {V(TRY_ENCODER_CMD, OTHER, 1), {few}},
    {V(DECODER_CMD, OTHER, 1), {few}},
    {V(TRY_DECODER_CMD, OTHER, 1), {few}},
    {V(DBG_G_REGISTER, OTHER, 1)},
    {V(DBG_S_REGISTER, OTHER, 1)},
    {V(DBG_G_CHIP_INFO, OTHER, 1)},
};
