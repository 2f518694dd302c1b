"""OpenCV's VideoCapture on a v4l2d camera. It does not need OpenCV."""

import enum
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._camera import Camera
from ._client import Client
from ._current_rig import current_rig
from ._errors import ErrnoError
from ._frame import Frame
from ._opencv_buffers import OpenCvBuffers
from ._pixels import has_colour
from ._rig import Rig
from ._settings import StrPath
from .v1.buffer_pb2 import MEMORY_MMAP
from .v1.common_pb2 import BUFFER_TYPE_VIDEO_CAPTURE, BUFFER_TYPE_VIDEO_CAPTURE_MPLANE


class _Property(enum.IntEnum):
    """cv2.CAP_PROP_*."""

    POS_MSEC = 0
    FRAME_WIDTH = 3
    FRAME_HEIGHT = 4
    FPS = 5
    FOURCC = 6
    CONVERT_RGB = 16
    BUFFERSIZE = 38
    READ_TIMEOUT_MSEC = 54


# OpenCV takes the first of these that a camera has.
_IO_MC = 0x2000_0000
_PREFERRED = ("BGR3", "RGB3", "YV12", "YU12", "YUYV", "UYVY", "NV12", "NV21", "MJPG", "JPEG", "GREY")

# The CAP_PROP_* that are controls.
_CONTROLS = {
    10: "brightness",
    11: "contrast",
    12: "saturation",
    13: "hue",
    14: "gain",
    15: "exposure_time_absolute",
    20: "sharpness",
    21: "auto_exposure",
    22: "gamma",
    23: "white_balance_temperature",
    27: "zoom_absolute",
    28: "focus_absolute",
    32: "backlight_compensation",
    33: "pan_absolute",
    34: "tilt_absolute",
    36: "iris_absolute",
    39: "focus_automatic_continuous",
    44: "white_balance_automatic",
    45: "white_balance_temperature",
}


class VideoCapture:
    """Stands in for cv2.VideoCapture. As there, a failure is a false result; `error` then says why.

    With no `rig`, it uses that of the running pytest test, or else the one that V4L2D_SERVER and V4L2D_RIG_TOKEN name.
    """

    def __init__(
        self,
        index: int | StrPath | None = None,
        apiPreference: int = 0,
        params: Sequence[int] = (),
        *,
        rig: Rig | None = None,
    ) -> None:
        self.error: Exception | None = None
        """Why the last call that failed did."""
        self._rig = rig
        self._client: Client | None = None
        self._camera: Camera | None = None
        self._frame: Frame | None = None
        self._buffers = OpenCvBuffers()
        self._settings: dict[int, float] = {}
        if index is not None:
            self.open(index, apiPreference, params)

    def open(self, index: int | StrPath, apiPreference: int = 0, params: Sequence[int] = ()) -> bool:
        """`index` is the N of /dev/videoN, with or without a backend's number added, or a path. -1 is the lowest N.

        It asks for 640x480 at 30 fps and takes the buffers, so it fails on a camera in use and keeps others out.
        """
        self.release()
        rig = self._rig or current_rig()
        try:
            timeout = 1000 * int(os.environ.get("OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT") or 10)
            self._settings = {_Property.CONVERT_RGB: 1, _Property.BUFFERSIZE: 4, _Property.READ_TIMEOUT_MSEC: timeout}
            if rig is None:
                self._client = Client()
                rig = self._client.rig()
            path = _path_of(index, rig)
            camera = self._camera = rig.open(path, label="VideoCapture")
            if camera.type not in (BUFFER_TYPE_VIDEO_CAPTURE, BUFFER_TYPE_VIDEO_CAPTURE_MPLANE):
                raise ValueError(f"{path} does not carry pictures to capture")
            listed = camera.formats()
            usable = (fourcc for fourcc in (*_PREFERRED, *listed) if fourcc in listed and has_colour(fourcc))
            # Its format has been set to match the rest of its pipeline.
            if not camera.node.capabilities & _IO_MC:
                camera.set_format(640, 480, next(usable, ""))
            with suppress(ErrnoError):
                camera.set_frame_rate(30)
            self._request_buffers(camera)
            for property, value in zip(params[::2], params[1::2], strict=True):
                self._set(camera, property, value)
        except (OSError, ValueError) as error:
            self.release()
            return self._failed(error)
        return True

    def isOpened(self) -> bool:
        return self._camera is not None

    def getBackendName(self) -> str:
        return "V4L2"

    def grab(self) -> bool:
        self._frame = None
        try:
            camera = self._opened()
            if not camera.streaming:
                camera.start(buffers=int(self._settings[_Property.BUFFERSIZE]))
                self._buffers = OpenCvBuffers()
                # OpenCV throws away the first frame of each stream.
                self._dequeue(camera)
            self._frame = self._dequeue(camera)
        except (OSError, ValueError) as error:
            return self._failed(error)
        return True

    def retrieve(self, image: NDArray[Any] | None = None, flag: int = 0) -> tuple[bool, Any]:
        """The grabbed frame in BGR, or as `Frame.array` if CAP_PROP_CONVERT_RGB is 0. It fills a fitting `image`.

        As in OpenCV, most damaged frames are a success, with earlier pixels in place of the missing ones, and a few
        raise `cv2.error`. That is a ValueError if OpenCV has not been imported.
        """
        if self._frame is None:
            return False, None
        frame, converts = self._frame, self._settings[_Property.CONVERT_RGB]
        if converts and not has_colour(fourcc := frame.format.pix.pixel_format):
            return self._failed(ValueError(f"{fourcc} cannot be converted: set CAP_PROP_CONVERT_RGB to 0")), None
        picture = self._buffers.bgr(frame) if converts else np.atleast_2d(frame.array).copy()
        if picture.size == 0:
            return self._failed(ValueError("the frame is empty")), picture
        if image is None or (image.shape, image.dtype) != (picture.shape, picture.dtype):
            return True, picture
        image[...] = picture
        return True, image

    def read(self, image: NDArray[Any] | None = None) -> tuple[bool, Any]:
        return self.retrieve(image) if self.grab() else (False, None)

    def get(self, propId: int) -> float:
        """-1 for a property that the camera lacks."""
        try:
            return float(self._get(self._opened(), propId))
        except (OSError, ValueError) as error:
            self._failed(error)
            return -1.0

    def set(self, propId: int, value: float) -> bool:
        """A change of size, format, rate or buffers stops the stream, and the next read starts it again."""
        try:
            self._set(self._opened(), propId, value)
        except (OSError, ValueError, OverflowError) as error:
            return self._failed(error)
        return True

    def release(self) -> None:
        camera, client = self._camera, self._client
        self._camera = self._client = self._frame = None
        if camera:
            camera.close()
        if client:
            client.close()

    def __enter__(self) -> "VideoCapture":
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def _get(self, camera: Camera, property: int) -> float:
        match property:
            case _Property.FRAME_WIDTH:
                return camera.get_format().width
            case _Property.FRAME_HEIGHT:
                return camera.get_format().height
            case _Property.FOURCC:
                return int.from_bytes(camera.get_format().pixel_format[:4].encode(), "little")
            case _Property.FPS:
                return float(camera.get_frame_rate()) or -1
            case _Property.POS_MSEC:
                return self._frame.timestamp_ns / 1e6 if self._frame else 0
            case _Property.CONVERT_RGB | _Property.BUFFERSIZE | _Property.READ_TIMEOUT_MSEC:
                return self._settings[property]
        return camera.get_control(_control(property))

    def _set(self, camera: Camera, property: int, value: float) -> None:
        if property in _CONTROLS:
            camera.set_control(_control(property), round(value))
        elif property == _Property.CONVERT_RGB:
            self._settings[property] = bool(value)
        elif property not in set(_Property) - {_Property.POS_MSEC}:
            raise ValueError(f"property {property} cannot be set")
        elif not 0 < value < 2**32:
            raise ValueError(f"CAP_PROP_{_Property(property).name} cannot be {value}")
        elif property == _Property.READ_TIMEOUT_MSEC:
            self._settings[property] = value
        else:
            self._reconfigure(camera, property, value)

    def _reconfigure(self, camera: Camera, property: int, value: float) -> None:
        camera.stop()
        # The wishes are kept and asked for together, so that a device with listed sizes cannot undo the first of two.
        wishes = {**self._settings, property: value}
        try:
            if property in (_Property.FRAME_WIDTH, _Property.FRAME_HEIGHT, _Property.FOURCC):
                fourcc = int(value).to_bytes(4, "little").decode("latin-1") if property == _Property.FOURCC else ""
                width, height = (round(wishes.get(side, 0)) for side in (_Property.FRAME_WIDTH, _Property.FRAME_HEIGHT))
                camera.set_format(width, height, fourcc)
            if _Property.FPS in wishes:
                camera.set_frame_rate(wishes[_Property.FPS])
            self._settings = wishes
        finally:
            self._request_buffers(camera)

    def _request_buffers(self, camera: Camera) -> None:
        camera.ioctl("REQBUFS", type=camera.type, memory=MEMORY_MMAP, count=int(self._settings[_Property.BUFFERSIZE]))

    def _dequeue(self, camera: Camera) -> Frame:
        return self._buffers.fill(camera.dequeue_frame(timeout=self._settings[_Property.READ_TIMEOUT_MSEC] / 1000))

    def _opened(self) -> Camera:
        if self._camera is None:
            raise self.error if isinstance(self.error, OSError) else ValueError("the capture is not open")
        return self._camera

    def _failed(self, error: Exception) -> bool:
        self.error = error
        return False


def _path_of(index: int | StrPath, rig: Rig) -> str:
    if isinstance(index, str | os.PathLike):
        return os.fspath(index)
    if index >= 0:
        return f"/dev/video{index % 100}"
    paths = [node.path for device in rig.devices() for node in device.nodes if node.path.startswith("/dev/video")]
    return min(paths, key=lambda path: (len(path), path), default="/dev/video0")


def _control(property: int) -> str:
    if property not in _CONTROLS:
        raise ValueError(f"there is no property {property}")
    return _CONTROLS[property]
