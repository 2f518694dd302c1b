"""Prints what test/system/clients/scenario.js gives: the same steps, through this client."""

import errno
import hashlib
from collections.abc import Callable

import v4l2d


def attempt(step: str, call: Callable[[], object]) -> None:
    try:
        call()
        print(step, "ok")
    except v4l2d.ErrnoError as error:
        print(step, errno.errorcode[error.errno or 0])


def take(count: int) -> None:
    rig.advance(0.1)
    for frame in recorder.frames(count):
        print("frame", frame.sequence, frame.timestamp_ns, hashlib.sha256(frame.data).hexdigest())


with v4l2d.Client() as client, client.create_rig({"clock": "manual", "devices": [{"profile": "webcam"}]}) as rig:
    recorder, viewer = rig.open(label="recorder"), rig.open(label="viewer")
    recorder.set_priority(v4l2d.PRIORITY_RECORD)
    attempt("viewer S_FMT", lambda: viewer.set_format(320, 240))
    rig.add_fault({"ioctl": "STREAMON", "errno": "ENOSPC", "times": 1})
    for _ in range(2):
        attempt("start", lambda: recorder.start(width=3840, height=2160, pixel_format="YUYV", fps=30))
    take(3)
    attempt("viewer S_CTRL", lambda: viewer.set_control("brightness", 200))
    recorder.set_priority(v4l2d.PRIORITY_INTERACTIVE)
    attempt("viewer S_CTRL", lambda: viewer.set_control("brightness", 200))
    rig.add_fault({"frame": "drop", "times": 1})
    take(2)
    rig.unplug()
    attempt("frames", lambda: list(recorder.frames(1)))
    attempt("viewer G_FMT", viewer.get_format)
    attempt("close", recorder.close)
