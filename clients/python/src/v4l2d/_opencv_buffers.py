"""What OpenCV makes of a damaged frame. It ignores the error flag, and for most raw formats `bytesused` too."""

import io
import sys
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ._frame import Frame
from ._pixels import is_jpeg


class OpenCvBuffers:
    """The memory of one stream, as OpenCV holds it: where a frame falls short, earlier pixels show through."""

    def __init__(self) -> None:
        self._planes: dict[tuple[int, int], bytes] = {}
        """By the buffer's index and the plane's."""
        self._picture: Image.Image | None = None
        """Every JPEG is decoded into this."""

    def fill(self, frame: Frame) -> Frame:
        """Takes each frame that is dequeued. Returns it, with a raw one made up to its full size."""
        pix = frame.format.pix
        if is_jpeg(pix.pixel_format):
            return frame
        sizes = [plane.size_image for plane in pix.planes] or [pix.size_image]
        planes = []
        for number, (data, size) in enumerate(zip(frame.planes, sizes, strict=True)):
            place = (frame.buffer.index, number)
            self._planes[place] = (data + self._planes.get(place, b"")[len(data) :]).ljust(size, b"\0")
            planes.append(self._planes[place])
        return replace(frame, planes=tuple(planes))

    def bgr(self, frame: Frame) -> NDArray[Any]:
        """Of a frame that `fill` gave. Raises where OpenCV does."""
        pix = frame.format.pix
        if is_jpeg(pix.pixel_format):
            return self._decode_jpeg(frame)
        used = frame.buffer.planes[0].bytes_used
        if pix.pixel_format != "BGR3" or used >= pix.width * pix.height * 3:
            return frame.bgr()
        # There is nothing to convert, so OpenCV only folds the used bytes into the picture's number of rows.
        if used % (pix.height * 3):
            raise _opencv_error(f"the frame is cut short: its {used} bytes do not make {pix.height} equal rows")
        return np.frombuffer(frame.data, np.uint8, used).reshape(pix.height, used // (pix.height * 3), 3).copy()

    def _decode_jpeg(self, frame: Frame) -> NDArray[Any]:
        """The rows that cannot be decoded are those of the picture before."""
        if not frame.data:
            raise _opencv_error("the JPEG frame is empty")
        size = (frame.format.pix.width, frame.format.pix.height)
        self._picture = self._picture or Image.new("RGB", size)
        with suppress(OSError, ValueError), Image.open(io.BytesIO(frame.data), formats=["JPEG"]) as header:
            if header.mode != "RGB" or header.size != self._picture.size:
                self._picture = header.convert("RGB")
            else:
                self._picture.frombytes(frame.data, "jpeg", "RGB", "")
        width, height = self._picture.size
        return np.frombuffer(bytearray(self._picture.tobytes("raw", "BGR")), np.uint8).reshape(height, width, 3)


def _opencv_error(message: str) -> Exception:
    """A program that catches `cv2.error` has imported it."""
    kind: type[Exception] = getattr(sys.modules.get("cv2"), "error", ValueError)
    return kind(message)
