"""Linux's numbers, and the units of the protocol."""

import difflib
import enum
import fractions
import math
import re

from ._errors import errno_error
from ._tables import CONTROLS
from .v1 import common_pb2 as common

BUFFER_FLAG_ERROR = 0x40
LINK_FLAG_ENABLED = 0x1

Rate = float | str | fractions.Fraction
"""Frames a second: 30, 7.5 or "30000/1001"."""

# The capabilities that give a node each stream, capture streams first.
_STREAMS = {
    common.BUFFER_TYPE_VIDEO_CAPTURE: 0x8001,
    common.BUFFER_TYPE_VBI_CAPTURE: 0x10,
    common.BUFFER_TYPE_SLICED_VBI_CAPTURE: 0x40,
    common.BUFFER_TYPE_VIDEO_CAPTURE_MPLANE: 0x5000,
    common.BUFFER_TYPE_SDR_CAPTURE: 0x100000,
    common.BUFFER_TYPE_META_CAPTURE: 0x800000,
    common.BUFFER_TYPE_VIDEO_OUTPUT: 0x2,
    common.BUFFER_TYPE_VIDEO_OUTPUT_MPLANE: 0x2000,
}


class EventType(enum.IntEnum):
    """V4L2_EVENT_*."""

    VSYNC = 1
    EOS = 2
    CTRL = 3
    FRAME_SYNC = 4
    SOURCE_CHANGE = 5


def control_id(control: int | str) -> int:
    """The id of a standard control, from its name in v4l2-ctl or its macro without V4L2_CID_."""
    if isinstance(control, int):
        return control
    key = "_".join(re.findall(r"[a-z0-9]+", control.lower()))
    if key not in CONTROLS:
        hint = "".join(f": did you mean {near}?" for near in difflib.get_close_matches(key, CONTROLS, 1))
        raise errno_error("EINVAL", f"unknown control {control!r}{hint}")
    return CONTROLS[key]


def main_stream(capabilities: int) -> common.BufferType.ValueType:
    return next((type for type, bits in _STREAMS.items() if capabilities & bits), common.BUFFER_TYPE_VIDEO_CAPTURE)


def interval_of(fps: Rate | None) -> common.Fraction | None:
    if fps is None:
        return None
    try:
        rate = fractions.Fraction(fps).limit_denominator(10_000)
    except (ValueError, ArithmeticError):
        rate = fractions.Fraction(0)
    if not 0 < rate.numerator < 2**32:
        raise errno_error("EINVAL", f"{fps!r} is not a frame rate")
    return common.Fraction(numerator=rate.denominator, denominator=rate.numerator)


def wait_of(timeout: float | None) -> common.Wait:
    if timeout is not None and not 0 <= timeout < 2**32 / 1000:
        raise errno_error("EINVAL", f"{timeout!r} is not a timeout in seconds")
    return common.Wait(timeout_ms=None if timeout is None else math.ceil(timeout * 1000))
