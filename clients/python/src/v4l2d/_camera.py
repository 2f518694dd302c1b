import fractions
import itertools
from collections.abc import Generator, Iterable
from contextlib import ExitStack

import numpy as np

from ._connection import Endpoint
from ._errors import errno_error, ignoring, unless_gone
from ._file import File
from ._frame import CHUNK_SIZE, Data, Frame, join_chunks, outgoing_chunks
from ._uapi import LINK_FLAG_ENABLED, EventType, Rate, control_id, interval_of, main_stream, wait_of
from .v1 import file_pb2, media_pb2, video_pb2
from .v1.buffer_pb2 import MEMORY_MMAP, VideoBuffer
from .v1.common_pb2 import Priority
from .v1.event_pb2 import Event
from .v1.format_pb2 import Format, PixFormat


class Camera(File):
    """An open node. These methods are short for common ioctls on its main stream; `ioctl` and `rpc` have them all."""

    def __init__(self, endpoint: Endpoint, opened: file_pb2.OpenResponse, owner: object) -> None:
        super().__init__(endpoint, opened.handle, owner)
        self.id = opened.id
        """Its public number in traces and state."""
        self.node = opened.node
        self.type = main_stream(opened.node.capabilities)
        """Its capture stream, or else its output stream."""

    @property
    def streaming(self) -> bool:
        return self.type in self._binding.streaming

    def set_priority(self, priority: Priority.ValueType) -> None:
        self.ioctl("S_PRIORITY", priority=priority)

    def formats(self) -> list[str]:
        """The fourccs that ENUM_FMT lists."""
        listed = []
        with ignoring("EINVAL"):
            for index in itertools.count():
                listed.append(self.ioctl("ENUM_FMT", type=self.type, index=index).pixel_format)
        return listed

    def get_format(self) -> PixFormat:
        return self._format().pix

    def set_format(self, width: int = 0, height: int = 0, pixel_format: str = "") -> PixFormat:
        """Changes what is given. Returns what the device made of it. A pixel format that it lacks is EINVAL."""
        now = self.get_format()
        pix = PixFormat(
            width=width or now.width,
            height=height or now.height,
            pixel_format=self._listed(pixel_format) if pixel_format else now.pixel_format,
            field=now.field,
        )
        return self.rpc.video.SetFormat(video_pb2.SetFormatRequest(format=Format(type=self.type, pix=pix))).format.pix

    def get_frame_rate(self) -> fractions.Fraction:
        """0 if the device does not say."""
        with ignoring("ENOTTY", *(["EINVAL"] if self.node.type == file_pb2.NODE_TYPE_VBI else [])):
            interval = self.ioctl("G_PARM", type=self.type).parameters.time_per_frame
            if interval.numerator:
                return fractions.Fraction(interval.denominator, interval.numerator)
        return fractions.Fraction(0)

    def set_frame_rate(self, fps: Rate) -> fractions.Fraction:
        """Returns the rate that the device chose."""
        self.ioctl("S_PARM", type=self.type, parameters={"time_per_frame": interval_of(fps)})
        return self.get_frame_rate()

    def get_control(self, control: int | str) -> int:
        """By id, or by v4l2-ctl's name of a standard control."""
        return self.rpc.video.GetControl(video_pb2.GetControlRequest(id=control_id(control))).value

    def set_control(self, control: int | str, value: int) -> int:
        """Returns the value that the device took."""
        return self.rpc.video.SetControl(video_pb2.SetControlRequest(id=control_id(control), value=value)).value

    def start(
        self, *, width: int = 0, height: int = 0, pixel_format: str = "", fps: Rate | None = None, buffers: int = 4
    ) -> None:
        """Sets the nearest format and rate, queues MMAP buffers and starts the stream. A failure frees the buffers."""
        interval = interval_of(fps)
        if width or height or pixel_format:
            self.set_format(width, height, pixel_format)
        if interval:
            with ignoring("ENOTTY"):
                self.ioctl("S_PARM", type=self.type, parameters={"time_per_frame": interval})
        count = self.ioctl("REQBUFS", type=self.type, memory=MEMORY_MMAP, count=buffers).count
        with ExitStack() as undo:
            undo.callback(self.stop)
            for index in range(count):
                self.ioctl("QBUF", buffer=VideoBuffer(type=self.type, memory=MEMORY_MMAP, index=index))
            self.ioctl("STREAMON", type=self.type)
            undo.pop_all()

    def stop(self) -> None:
        """Stops the stream and frees the buffers. It succeeds if the device or the server has gone."""
        with unless_gone("ENODEV", "EBADF"):
            self.ioctl("STREAMOFF", type=self.type)
            self.ioctl("REQBUFS", type=self.type, memory=MEMORY_MMAP, count=0)

    def frames(self, count: int | None = None, *, timeout: float | None = None) -> Generator[Frame, None, None]:
        """The frames of the stream that `start` began. Without one, it starts its own and stops it after.

        `timeout` bounds the wait for each frame.
        """
        request = video_pb2.StreamFramesRequest(
            type=self.type, frames=count or 0, chunk_size=CHUNK_SIZE, wait=wait_of(timeout), heartbeats=True
        )
        if count == 0:
            return
        with ExitStack() as undo:
            if not self.streaming:
                self.start()
                undo.callback(self.stop)
            yield from join_chunks(self._binding.watching(self.rpc.video.StreamFrames, request))

    def dequeue_frame(self, *, timeout: float | None = None) -> Frame:
        """DQBUF, a copy of the buffer, and QBUF. Unlike `frames`, it takes nothing from the queue ahead of time."""
        buffer: VideoBuffer = self.ioctl("DQBUF", type=self.type, wait=wait_of(timeout)).buffer
        try:
            planes = []
            for number, plane in enumerate(buffer.planes):
                length = plane.bytes_used - plane.data_offset
                request = file_pb2.ReadBufferRequest(
                    type=self.type, index=buffer.index, plane=number, offset=plane.data_offset, length=max(length, 0)
                )
                planes.append(self.rpc.file.ReadBuffer(request).data if length > 0 else b"")
            return Frame(buffer, self._format(), tuple(planes))
        finally:
            # An unplug or a failed queue is for the next DQBUF to report.
            with ignoring("ENODEV", "EIO"):
                self.ioctl("QBUF", buffer=buffer)

    def push(self, frames: Iterable[Frame | Data]) -> int:
        """Plays frames on the node's output queue, no faster than it takes them. Returns how many, once all are played.

        Bytes and arrays are in the node's format, and a captured `Frame` brings its own. If `frames` raises, so does
        this, after the frames before.
        """
        if isinstance(frames, bytes | bytearray | memoryview | np.ndarray | Frame):
            raise errno_error("EINVAL", "push takes a list or another iterable of frames: for one, push([frame])")
        failures: list[Exception] = []

        def requests() -> Generator[video_pb2.PushFramesRequest, None, None]:
            yield video_pb2.PushFramesRequest()
            # gRPC reads these on a thread of its own, where it would only log an exception.
            try:
                for frame in frames:
                    yield from (video_pb2.PushFramesRequest(chunk=chunk) for chunk in outgoing_chunks(frame))
            except Exception as error:
                failures.append(error)

        played = self.rpc.video.PushFrames(requests()).frames
        if failures:
            raise failures[0]
        return played

    def subscribe(self, type: EventType | int, id: int | str = 0, *, flags: int = 0) -> None:
        """SUBSCRIBE_EVENT. `id` is a control, an input or a pad."""
        self.ioctl("SUBSCRIBE_EVENT", type=type, id=control_id(id), flags=flags)

    def events(self, *, timeout: float | None = None) -> Generator[Event, None, None]:
        """The events that the handle has subscribed to. `timeout` bounds the wait for each."""
        request = video_pb2.WatchEventsRequest(wait=wait_of(timeout), heartbeats=True)
        for reply in self._binding.watching(self.rpc.video.WatchEvents, request):
            yield reply.event

    def topology(self) -> media_pb2.GetTopologyResponse:
        """The graph of a media node."""
        return self.rpc.media.GetTopology(media_pb2.GetTopologyRequest())

    def setup_link(self, source: tuple[str, int], sink: tuple[str, int], *, enabled: bool = True) -> None:
        """Switches a link of a media node. Each end is an entity's name and a pad's index."""
        ids = {entity.name: entity.id for entity in self.topology().entities}
        for name, _ in (source, sink):
            if name not in ids:
                raise errno_error("EINVAL", f"there is no entity {name!r}; the graph has {', '.join(ids)}")
        start, end = (media_pb2.PadDescription(entity=ids[name], index=index) for name, index in (source, sink))
        links = self.ioctl("MEDIA_IOC_ENUM_LINKS", entity=start.entity).links
        # Linux refuses a change to any other flag.
        ends = (start.index, end.entity, end.index)
        flags = next((it.flags for it in links if (it.source.index, it.sink.entity, it.sink.index) == ends), 0)
        flags = flags | LINK_FLAG_ENABLED if enabled else flags & ~LINK_FLAG_ENABLED
        self.ioctl("MEDIA_IOC_SETUP_LINK", link={"source": start, "sink": end, "flags": flags})

    def _format(self) -> Format:
        return self.rpc.video.GetFormat(video_pb2.GetFormatRequest(type=self.type)).format

    def _listed(self, given: str) -> str:
        listed, fourcc = self.formats(), given.ljust(4)
        found = fourcc if fourcc in listed else next((it for it in listed if it.upper() == fourcc.upper()), None)
        if found is None:
            raise errno_error("EINVAL", f"the node has no format {given!r}; it has {', '.join(listed)}")
        return found
