"""The generated stubs, over a channel that fills in tokens and raises OSErrors."""

import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, cast

import grpc

from ._errors import TransportError, convert, errno_error
from ._settings import Tls, credentials_of
from .v1 import capture_pb2_grpc, file_pb2_grpc, lab_pb2_grpc, media_pb2_grpc, subdev_pb2_grpc, video_pb2_grpc
from .v1.file_pb2 import InterruptRequest

_CARRIES_FRAMES = re.compile(r"/(Capture|StreamFrames|PushFrames|(Read|Write)(Buffer)?)$")
LEASE_MS = 20_000
"""For what is about to be held: a client that dies in between leaves it no longer than this."""

_LOCAL = re.compile(r"unix:|localhost:|127\.|\[::1\]")


class Endpoint:
    """One server. Frames have a connection of their own, so that an ioctl never queues behind one."""

    def __init__(self, address: str, token: str, tls: Tls | None) -> None:
        self.address = address
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self.uses_tls = tls is not None
        self.closed = False
        options: list[tuple[str, Any]] = [
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.max_receive_message_length", -1),
            ("grpc.enable_retries", 0),
            ("grpc.enable_http_proxy", 0 if _LOCAL.match(address) else 1),
            # A server that vanishes without a FIN would otherwise leave calls waiting for ever.
            ("grpc.keepalive_time_ms", 10_000),
            ("grpc.keepalive_timeout_ms", 10_000),
            ("grpc.http2.max_pings_without_data", 0),
        ]
        if tls and tls.server_name:
            options.append(("grpc.ssl_target_name_override", tls.server_name))
        connect = partial(grpc.secure_channel, credentials=credentials_of(tls)) if tls else grpc.insecure_channel
        self._calls, self._frames = connect(address, options=options), connect(address, options=options)

    def channel_for(self, method: str) -> grpc.Channel:
        if self.closed:
            error = TransportError("the client is closed")
            error.code = grpc.StatusCode.CANCELLED
            raise error
        return self._frames if _CARRIES_FRAMES.search(method) else self._calls

    def close(self) -> None:
        self.closed = True
        self._calls.close()
        self._frames.close()


class Stream(Iterator[Any]):
    """The replies of a streaming call. Dropping it cancels the call."""

    def __init__(self, call: Any, address: str) -> None:
        self._call, self._address = call, address
        self._interrupted = False

    def __next__(self) -> Any:
        try:
            return next(self._call)
        except grpc.RpcError as failure:
            raise (
                errno_error("EINTR", "interrupted") if self._interrupted else convert(failure, self._address)
            ) from None

    def cancel(self) -> None:
        self._call.cancel()

    def interrupt(self) -> None:
        self._interrupted = True
        self.cancel()


class Binding:
    """Stands in for the channel of a generated stub. `fields` go into each request that leaves them empty."""

    def __init__(self, endpoint: Endpoint, **fields: str) -> None:
        self.endpoint = endpoint
        self.streaming: set[int] = set()
        """The buffer types between a STREAMON and a STREAMOFF made through here."""
        self._fields = fields
        self._interrupters: dict[str, Callable[[], None]] = {}

    def interrupt(self) -> None:
        for interrupt in list(self._interrupters.values()):
            interrupt()

    def unary_unary(self, method: str, **codec: Any) -> Callable[..., Any]:
        def call(request: Any, **options: Any) -> Any:
            request = self._filled(request)
            waits = "handle" in self._fields and hasattr(request, "wait")
            if waits:
                call_id = request.wait.call_id = request.wait.call_id or uuid.uuid4().hex
                self._interrupters[call_id] = partial(self._interrupt, call_id)
            try:
                reply = self._open("unary_unary", method, codec, request, options)
            finally:
                if waits:
                    self._interrupters.pop(call_id, None)
            if method.endswith("/StreamOn"):
                self.streaming.add(request.type)
            elif method.endswith("/StreamOff"):
                self.streaming.discard(request.type)
            return reply

        return call

    def unary_stream(self, method: str, **codec: Any) -> Callable[..., Stream]:
        return lambda request, **options: Stream(
            self._open("unary_stream", method, codec, self._filled(request), options), self.endpoint.address
        )

    def stream_unary(self, method: str, **codec: Any) -> Callable[..., Any]:
        return lambda requests, **options: self._open(
            "stream_unary", method, codec, map(self._filled, requests), options
        )

    def watching(self, replies: object) -> Iterator[Any]:
        """The replies of a stream, which `interrupt` ends and which leaving the loop cancels."""
        stream, key = cast(Stream, replies), uuid.uuid4().hex
        self._interrupters[key] = stream.interrupt
        try:
            yield from stream
        finally:
            del self._interrupters[key]
            stream.cancel()

    def _open(self, kind: str, method: str, codec: dict[str, Any], request: Any, options: dict[str, Any]) -> Any:
        call = getattr(self.endpoint.channel_for(method), kind)(method, **codec)
        options["metadata"] = (*self.endpoint.metadata, *(options.get("metadata") or ()))
        try:
            return call(request, **options)
        except grpc.RpcError as failure:
            raise convert(failure, self.endpoint.address) from None

    def _filled(self, request: Any) -> Any:
        copy = type(request)()
        copy.CopyFrom(request)
        for name, value in self._fields.items():
            if getattr(copy, name, None) == "":
                setattr(copy, name, value)
        return copy

    def _interrupt(self, call_id: str) -> None:
        # If this fails, so does the call, which says why.
        with suppress(OSError):
            Stubs(self).file.Interrupt(InterruptRequest(call_id=call_id))


class Stubs:
    """The generated stubs. Their calls are synchronous, and raise ErrnoError or TransportError."""

    def __init__(self, binding: Binding) -> None:
        self._channel = cast(grpc.Channel, binding)

    @cached_property
    def file(self) -> file_pb2_grpc.FileServiceStub:
        return file_pb2_grpc.FileServiceStub(self._channel)

    @cached_property
    def video(self) -> video_pb2_grpc.VideoServiceStub:
        return video_pb2_grpc.VideoServiceStub(self._channel)

    @cached_property
    def subdev(self) -> subdev_pb2_grpc.SubdevServiceStub:
        return subdev_pb2_grpc.SubdevServiceStub(self._channel)

    @cached_property
    def media(self) -> media_pb2_grpc.MediaServiceStub:
        return media_pb2_grpc.MediaServiceStub(self._channel)

    @cached_property
    def capture(self) -> capture_pb2_grpc.CaptureServiceStub:
        return capture_pb2_grpc.CaptureServiceStub(self._channel)

    @cached_property
    def lab(self) -> lab_pb2_grpc.LabServiceStub:
        return lab_pb2_grpc.LabServiceStub(self._channel)


def hold(replies: object) -> Stream:
    """Returns a Hold or a HoldRig once the server has it."""
    stream = cast(Stream, replies)
    next(stream)
    return stream
