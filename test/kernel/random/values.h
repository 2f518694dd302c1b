/* Seeded values for the 32-bit words of an argument. Most are plausible, so that a run gets somewhere. No value
 * depends on an answer that is not printed, so both systems get the same calls for as long as they answer alike. */
#pragma once
#include <fcntl.h>
#include <linux/media.h>
#include <linux/v4l2-dv-timings.h>
#include <linux/v4l2-subdev.h>
#include <linux/videodev2.h>
#include <stdbool.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define ONE_OF(...) one_of((const uint32_t[]){__VA_ARGS__}, COUNT(((const uint32_t[]){__VA_ARGS__})))
#define FOURCC(text) v4l2_fourcc((text)[0], (text)[1], (text)[2], (text)[3])

/* Descriptors have fixed numbers, because they show in arguments. */
enum { BUFFERS = 4, REQUESTS = 2, FIRST_REQUEST = 100, FIRST_DMABUF = 110, CLOSED = 99 };

/* What a seed has settled on. */
static struct {
  uint64_t random;
  uint32_t types[2], type_count, memory;
  uint32_t controls[256], control_count;
  /* A few of them, which most calls name. */
  uint32_t favourites[3];
  bool uses_requests;
  /* The request that most calls name. */
  uint32_t request;
} plan;

static uint32_t below(uint32_t limit) {
  plan.random = plan.random * 6364136223846793005U + 1442695040888963407U;
  return (uint32_t)(plan.random >> 33) % limit;
}

static uint32_t one_of(const uint32_t *values, uint32_t count) { return values[below(count)]; }
static bool rarely(void) { return below(12) == 0; }
static uint32_t odd(void) { return ONE_OF(0, 1, 7, 255, 256, 65536, 0x7fffffff, 0x80000000, 0xffffffff); }
static uint32_t upto(uint32_t limit) { return rarely() ? odd() : below(limit); }

static uint32_t bit(void) { return upto(2); }
static uint32_t few(void) { return upto(5); }
static uint32_t first(void) { return below(4) ? 0 : few(); }
static uint32_t position(void) { return below(2) ? few() : upto(below(3) ? 24 : 110); }
static uint32_t own_type(void) { return plan.types[below(plan.type_count)]; }
static uint32_t type(void) { return rarely() ? upto(16) : own_type(); }
static uint32_t memory(void) { return rarely() ? upto(6) : plan.memory; }
static uint32_t buffer_index(void) { return rarely() ? upto(BUFFERS + 2) : below(BUFFERS - 1); }
static uint32_t field(void) { return below(2) ? below(2) : upto(11); }
static uint32_t colour(void) { return below(2) ? 0 : upto(14); }
static uint32_t width(void) { return rarely() ? odd() : ONE_OF(16, 33, 64, 64, 101, 320, 320, 640, 720, 1280); }
static uint32_t height(void) { return rarely() ? odd() : ONE_OF(16, 33, 48, 48, 101, 180, 240, 360, 480, 576, 720); }
static uint32_t corner(void) { return rarely() ? odd() : ONE_OF(0, 0, 0, 1, 8, 33, 300, -1U, -40U); }
static uint32_t target(void) { return rarely() ? odd() : ONE_OF(0, 0, 0, 1, 2, 3, 0x100, 0x100, 0x101, 0x102, 0x103); }
static uint32_t numerator(void) { return ONE_OF(0, 1, 1, 1, 2); }
static uint32_t denominator(void) { return ONE_OF(0, 25, 30, 50, 60, 61, 1000, 0xffffffff); }
static uint32_t tuner_type(void) { return below(2) ? 1 + below(2) : upto(6); }
static uint32_t export_flags(void) { return rarely() ? odd() : ONE_OF(0, O_RDWR, O_RDWR | O_CLOEXEC, O_WRONLY); }
static uint32_t request_fd(void) {
  return rarely() ? ONE_OF(0, CLOSED, -1U) : FIRST_REQUEST + (plan.request + rarely()) % REQUESTS;
}
static uint32_t entity(void) { return upto(34) | (below(2) ? MEDIA_ENT_ID_FLAG_NEXT : 0); }
static uint32_t event_type(void) { return below(4) ? V4L2_EVENT_CTRL : upto(8); }

static uint32_t frequency(void) {
  return rarely() ? odd() : ONE_OF(700, 2804, 2806, 2900, 16000, 100000, 300000, 1520000, 1521000, 3200000, 50000000);
}

static uint32_t standard(void) {
  return rarely() ? odd() : ONE_OF(V4L2_STD_PAL, V4L2_STD_NTSC, V4L2_STD_SECAM, V4L2_STD_PAL_M, V4L2_STD_ALL, 1 << 24);
}

static uint32_t fourcc(void) {
  static const char *const names[] = {"YUYV", "YUYV", "RGB3", "RGB3", "RGBP", "BGR3", "RGGB", "BA81",
                                      "BG10", "NV12", "YU12", "NM12", "YM12", "GREY", "AR24", "BA24",
                                      "HSV3", "MJPG", "CU08", "CS08", "UVCH", "VIVM", "TD16"};
  const char *name = names[below(COUNT(names))];
  return rarely() ? odd() : FOURCC(name);
}

static uint32_t bus_code(void) {
  if (rarely()) return odd();
  return ONE_OF(MEDIA_BUS_FMT_RGB888_1X24, MEDIA_BUS_FMT_BGR888_1X24, MEDIA_BUS_FMT_GBR888_1X24,
                MEDIA_BUS_FMT_ARGB8888_1X32, MEDIA_BUS_FMT_SRGGB8_1X8, MEDIA_BUS_FMT_SBGGR10_1X10,
                MEDIA_BUS_FMT_SGRBG12_1X12, MEDIA_BUS_FMT_YUYV8_2X8);
}

static uint32_t any_control(void) { return plan.controls[below(plan.control_count)]; }

static uint32_t control(void) {
  if (rarely()) return ONE_OF(0, 1, V4L2_CID_USER_CLASS, V4L2_CID_CAMERA_CLASS, V4L2_CID_BASE + 200, 0xffffffff);
  return below(3) ? plan.favourites[below(COUNT(plan.favourites))] : any_control();
}

static uint32_t queried_control(void) {
  if (rarely()) return V4L2_CID_PRIVATE_BASE + below(4);
  uint32_t id = below(2) ? any_control() : control();
  return id | (below(2) ? 0 : below(4) << 30);
}

static uint32_t control_value(void) { return below(3) ? below(4) : below(2) ? upto(300) : -below(200); }
static uint32_t event_id(void) { return below(4) ? control() : few(); }
