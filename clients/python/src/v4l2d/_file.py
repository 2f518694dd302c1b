from functools import partial
from typing import Any, TypeVar

from google.protobuf import message_factory

from ._connection import Binding, Endpoint, Stubs
from ._errors import ErrnoError, errno_error, unless_gone
from ._frame import Data, bytes_of
from ._hold import Hold
from ._tables import IOCTLS
from ._uapi import wait_of
from .v1 import file_pb2, media_pb2, subdev_pb2, video_pb2

_METHODS = {
    method.name: (stub, method)
    for stub, module in (("video", video_pb2), ("subdev", subdev_pb2), ("media", media_pb2))
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
_ALL = 0xFFFF_FFFF
_MAX_WRITE = 2 << 20
"""Under the server's default message limit."""
_Self = TypeVar("_Self", bound="File")


class File:
    """Anything that is open on a server: a node, a request or an exported buffer.

    It closes when it is dropped, or when this process ends. Timeouts are in seconds on the rig's clock.
    """

    def __init__(self, endpoint: Endpoint, token: str, owner: object) -> None:
        self.token = token
        self._binding = Binding(endpoint, handle=token)
        self.rpc = Stubs(self._binding)
        """The generated stubs, with `handle` filled in."""
        # A rig that is dropped is deleted, so its open files keep it.
        self._owner = owner
        close = partial(self.rpc.file.Close, file_pb2.CloseRequest())
        self._hold = Hold(self.rpc.file.Hold(file_pb2.HoldRequest(heartbeats=True)), close)

    def ioctl(self, name: str, /, **fields: Any) -> Any:
        """Any ioctl, by Linux's name, with the fields of its request. Returns its response."""
        rpc = IOCTLS.get(name.upper().removeprefix("VIDIOC_"))
        if rpc is None:
            raise errno_error("ENOTTY", f"there is no ioctl {name!r}")
        stub, method = _METHODS[rpc]
        return getattr(getattr(self.rpc, stub), rpc)(message_factory.GetMessageClass(method.input_type)(**fields))

    def read(self, count: int = _ALL, *, timeout: float | None = None) -> bytes:
        """read(): up to `count` bytes of one frame, and by default all that is left of it."""
        return self.rpc.file.Read(file_pb2.ReadRequest(count=count, wait=wait_of(timeout))).data

    def write(self, data: Data, *, timeout: float | None = None) -> int:
        """write(), of bytes or an array's. Returns how many were taken: all, unless a wait ends after the first."""
        whole, written = bytes_of(data), 0
        while True:
            request = file_pb2.WriteRequest(data=whole[written : written + _MAX_WRITE], wait=wait_of(timeout))
            try:
                count = self.rpc.file.Write(request).count
            except ErrnoError as error:
                if written and error.name in ("EAGAIN", "EINTR", "ETIMEDOUT"):
                    return written
                raise
            written += count
            if count == 0 or written == len(whole):
                return written

    def poll(self, events: int, *, timeout: float | None = None) -> int:
        """poll(), with Linux's POLL* bits. Returns revents: 0 if the timeout passed."""
        targets = [file_pb2.PollTarget(handle=self.token, events=events)]
        return self.rpc.file.Poll(file_pb2.PollRequest(targets=targets, wait=wait_of(timeout))).events[0]

    def interrupt(self) -> None:
        """Acts as a signal does on other threads' calls: one that waits raises InterruptedError, and loses nothing."""
        self._binding.interrupt()

    def adopt(self, token: str) -> "File":
        """Holds the handle that EXPBUF or MEDIA_IOC_REQUEST_ALLOC gave."""
        return File(self._binding.endpoint, token, self._owner)

    def close(self) -> None:
        """May be repeated, and succeeds if the handle or its server has already gone."""
        try:
            with unless_gone("EBADF"):
                self.rpc.file.Close(file_pb2.CloseRequest())
        finally:
            self._hold.cancel()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
