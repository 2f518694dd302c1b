from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _pixels
from ._errors import errno_error
from ._uapi import BUFFER_FLAG_ERROR
from .v1.buffer_pb2 import FrameChunk, VideoBuffer
from .v1.format_pb2 import Format

CHUNK_SIZE = (4 << 20) - 4096
"""1080p YUYV comes in one message, and needs no joining."""

_OUTGOING_CHUNK_SIZE = 1 << 20

Data = bytes | bytearray | memoryview | NDArray[Any]


@dataclass(frozen=True)
class Frame:
    buffer: VideoBuffer
    format: Format
    planes: tuple[bytes, ...] = field(repr=False)
    """The used bytes of each memory plane."""

    @property
    def data(self) -> bytes:
        """The first plane, which for most formats is all."""
        return self.planes[0] if self.planes else b""

    @property
    def sequence(self) -> int:
        """The frame's number since STREAMON. A gap is a lost frame."""
        return self.buffer.sequence

    @property
    def timestamp_ns(self) -> int:
        """On the rig's clock."""
        return self.buffer.timestamp_ns

    @property
    def error(self) -> bool:
        """V4L2_BUF_FLAG_ERROR."""
        return bool(self.buffer.flags & BUFFER_FLAG_ERROR)

    @property
    def array(self) -> NDArray[Any]:
        """The samples as they are stored, without row padding, as a read-only view of `data`.

        Packed formats are (height, width, bytes per pixel); grey, Bayer and 16-bit formats are (height, width); planar
        ones are stacked as OpenCV takes them, (height * 3 / 2, width) for NV12; anything else is flat bytes. Only a
        planar frame that no view can describe is copied. ValueError: the frame is cut short.
        """
        return _pixels.native(self.format.pix, self.planes)

    def channels(self) -> dict[str, NDArray[Any]]:
        """Read-only views of "Y", "U" and "V", or of "R", "G" and "B", each at its own size."""
        return _pixels.channels(self.format.pix, self.planes)

    def rgb(self) -> NDArray[Any]:
        """A new (height, width, 3) array of bytes, by the format's matrix and range.

        ValueError: the frame is damaged, or its format is neither JPEG nor one with a byte for each sample.
        """
        return _pixels.colour(self.format.pix, self.planes, "RGB")

    def bgr(self) -> NDArray[Any]:
        """As `rgb`, in OpenCV's order."""
        return _pixels.colour(self.format.pix, self.planes, "BGR")


def bytes_of(data: Data) -> bytes:
    """An array gives its samples row by row, however it is stored."""
    if not isinstance(data, bytes | bytearray | memoryview | np.ndarray):
        raise errno_error("EINVAL", f"expected bytes or a NumPy array, and not this {type(data).__name__}")
    return data.tobytes() if isinstance(data, np.ndarray) else bytes(data)


def outgoing_chunks(frame: Frame | Data) -> Generator[FrameChunk, None, None]:
    """The chunks of PushFrames for one frame."""
    planes = frame.planes if isinstance(frame, Frame) else (bytes_of(frame),)
    for number, plane in enumerate(planes):
        for offset in range(0, max(len(plane), 1), _OUTGOING_CHUNK_SIZE):
            end = offset + _OUTGOING_CHUNK_SIZE
            last = number == len(planes) - 1 and end >= len(plane)
            chunk = FrameChunk(plane=number, offset=offset, total=len(plane), last=last, data=plane[offset:end])
            if isinstance(frame, Frame) and number == offset == 0:
                chunk.buffer.CopyFrom(frame.buffer)
                chunk.format.CopyFrom(frame.format)
            yield chunk


def join_chunks(replies: Iterable[Any]) -> Generator[Frame, None, None]:
    """Joins the chunks of StreamFrames or Capture. It drops a frame that a broken connection has cut short."""
    planes: list[list[bytes]] = []
    for reply in replies:
        chunk = reply.chunk
        if chunk.plane == chunk.offset == 0:
            planes = []
            # Copies, because a part of a message keeps all of it, pixels too.
            buffer, format = VideoBuffer(), Format()
            buffer.CopyFrom(chunk.buffer)
            format.CopyFrom(chunk.format)
        if chunk.plane == len(planes):
            planes.append([])
        planes[chunk.plane].append(chunk.data)
        if chunk.last:
            yield Frame(buffer, format, tuple(b"".join(parts) for parts in planes))
            planes = []
