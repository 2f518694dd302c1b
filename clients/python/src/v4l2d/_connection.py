"""The generated stubs, over a channel that fills in tokens and raises OSErrors."""

import re
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, cast

import grpc

from ._continuity import Attempts, Continuity, Headers
from ._errors import TransportError, convert, errno_error
from ._settings import Tls, access_variables, credentials_of
from .v1 import capture_pb2_grpc, file_pb2_grpc, lab_pb2_grpc, media_pb2_grpc, subdev_pb2_grpc, video_pb2_grpc
from .v1.file_pb2 import InterruptRequest

_CARRIES_FRAMES = re.compile(r"/(Capture|StreamFrames|PushFrames|(Read|Write)(Buffer)?)$")
LEASE_MS = 20_000
"""For what is about to be held: a client that dies in between leaves it no longer than this."""

_LOCAL = re.compile(r"unix:|localhost:|127\.|\[::1\]")


class Endpoint:
    """One server. Frames have a connection of their own, so that an ioctl never queues behind one."""

    def __init__(self, address: str, token: str, tls: Tls | None, follows: bool) -> None:
        self.address = address
        self.continuity = Continuity(address, token)
        self.uses_tls = tls is not None
        self.access = access_variables(token, tls) | ({} if follows else {"V4L2D_NO_FOLLOW": "1"})
        """The variables that let another process in as this one is."""
        options: list[tuple[str, Any]] = [
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.max_receive_message_length", -1),
            # With no policy from DNS, gRPC repeats only a call that crossed a GOAWAY, and so never reached the server.
            ("grpc.enable_retries", 1),
            ("grpc.service_config_disable_resolution", 1),
            ("grpc.initial_reconnect_backoff_ms", 100),
            ("grpc.max_reconnect_backoff_ms", 1000),
            ("grpc.enable_http_proxy", 0 if _LOCAL.match(address) else 1),
            # A server that vanishes without a FIN would otherwise leave calls waiting for ever.
            ("grpc.keepalive_time_ms", 10_000),
            ("grpc.keepalive_timeout_ms", 10_000),
            ("grpc.http2.ping_timeout_ms", 10_000),
            ("grpc.http2.max_pings_without_data", 0),
        ]
        if tls and tls.server_name:
            options.append(("grpc.ssl_target_name_override", tls.server_name))
        connect = partial(grpc.secure_channel, credentials=credentials_of(tls)) if tls else grpc.insecure_channel
        self._calls, self._frames = connect(address, options=options), connect(address, options=options)

    def channel_for(self, method: str) -> grpc.Channel:
        self.check_open()
        return self._frames if _CARRIES_FRAMES.search(method) else self._calls

    def check_open(self) -> None:
        if self.continuity.closed:
            error = TransportError("the client is closed")
            error.code = grpc.StatusCode.CANCELLED
            raise error

    def with_headers(self, options: dict[str, Any], more: Headers = ()) -> dict[str, Any]:
        """A call's options, with the client's headers."""
        return options | {"metadata": (*self.continuity.headers, *more, *(options.get("metadata") or ()))}

    def close(self) -> None:
        self.continuity.leave(self._calls)
        self._calls.close()
        self._frames.close()


class Unary:
    """A unary method. A call is sent again where that is safe, and takes effect once."""

    def __init__(self, endpoint: Endpoint, method: str, codec: dict[str, Any]) -> None:
        self._endpoint, self._method, self._codec = endpoint, method, codec

    def call(self, request: Any, options: dict[str, Any]) -> Any:
        endpoint = self._endpoint
        if not endpoint.continuity.is_plain:
            return self._repeatably(request, options)
        endpoint.check_open()
        metadata = (*endpoint.continuity.plain_headers, *(options.pop("metadata", None) or ()))
        try:
            return self._send(request, metadata=metadata, **options)
        except grpc.RpcError as failure:
            raise convert(failure, endpoint.address, self._method) from None

    @cached_property
    def _send(self) -> Any:
        return self._endpoint.channel_for(self._method).unary_unary(self._method, **self._codec)

    def _repeatably(self, request: Any, options: dict[str, Any]) -> Any:
        endpoint, continuity = self._endpoint, self._endpoint.continuity
        attempts = Attempts(continuity, self._method, options.get("timeout"))
        try:
            while True:
                endpoint.check_open()
                sent = endpoint.with_headers(options, attempts.headers + continuity.done_header())
                try:
                    return self._send(request, **sent | {"timeout": attempts.time_left})
                except grpc.RpcError as failure:
                    if not attempts.retry(failure, partial(endpoint.channel_for, self._method)):
                        raise convert(failure, endpoint.address, self._method) from None
        finally:
            continuity.done.append(attempts.number)


class Stream(Iterator[Any]):
    """The replies of a streaming call. Dropping it cancels the call.

    If the request asks for heartbeats, it hides them, and starts again after a broken connection.
    """

    def __init__(
        self, endpoint: Endpoint, method: str, codec: dict[str, Any], request: Any, options: dict[str, Any]
    ) -> None:
        self.has_heartbeats = False
        self._endpoint, self._method, self._codec, self._options = endpoint, method, codec, options
        self._asks_for_heartbeats: bool = getattr(request, "heartbeats", False)
        self._remaining = request
        """Asks for what has yet to come."""
        self._attempts = Attempts(endpoint.continuity, method, options.get("timeout"))
        self._interrupted = self._complete = False
        self._open()

    def __next__(self) -> Any:
        while True:
            try:
                reply = next(self._call)
            except grpc.RpcError as failure:
                self._recover(failure)
            else:
                if not self._asks_for_heartbeats or self._take(reply):
                    return reply

    def cancel(self) -> None:
        self._attempts.cancelled = True
        self._call.cancel()

    def interrupt(self) -> None:
        self._interrupted = True
        self.cancel()

    def _open(self) -> None:
        call: Any = self._endpoint.channel_for(self._method).unary_stream(self._method, **self._codec)
        options = self._endpoint.with_headers(self._options, self._attempts.headers)
        self._call: Any = call(self._remaining, **options | {"timeout": self._attempts.time_left})
        self._heard = False
        # Another thread may have cancelled the call that this one replaces.
        if self._attempts.cancelled:
            self._call.cancel()

    def _recover(self, failure: grpc.RpcError) -> None:
        if self._complete:
            raise StopIteration from None
        # A Capture has its handle only while its call lasts.
        resumes = self._asks_for_heartbeats and not (self._heard and self._method.endswith("/Capture"))
        if self._attempts.retry(failure, partial(self._endpoint.channel_for, self._method), resumes=resumes):
            self._open()
        elif self._interrupted:
            raise errno_error("EINTR", "interrupted") from None
        else:
            raise convert(failure, self._endpoint.address, self._method) from None

    def _take(self, reply: Any) -> bool:
        """Notes a reply, and says whether it is more than a heartbeat."""
        is_heartbeat, remaining = reply.HasField("heartbeat"), self._remaining
        if self._heard:
            self._attempts.failures = 0
        else:
            self._heard, self.has_heartbeats = True, is_heartbeat
            continuity = self._endpoint.continuity
            continuity.is_plain, continuity.grace = not is_heartbeat, reply.heartbeat.grace_ms / 1000
        if self._method.endswith("/StreamFrames") and remaining.frames and reply.chunk.last:
            remaining.frames -= 1
            self._complete = remaining.frames == 0
        elif self._method.endswith("/WatchTrace") and reply.entries:
            remaining.after = reply.entries[-1].number
        return not is_heartbeat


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
        unary = Unary(self.endpoint, method, codec)
        starts, stops = method.endswith("/StreamOn"), method.endswith("/StreamOff")

        def call(request: Any, **options: Any) -> Any:
            request = self._filled(request)
            waits = "handle" in self._fields and "wait" in request.DESCRIPTOR.fields_by_name
            if waits:
                call_id = request.wait.call_id = request.wait.call_id or uuid.uuid4().hex
                self._interrupters[call_id] = partial(self._interrupt, call_id)
            try:
                reply = unary.call(request, options)
            finally:
                if waits:
                    self._interrupters.pop(call_id, None)
            if starts:
                self.streaming.add(request.type)
            elif stops:
                self.streaming.discard(request.type)
            return reply

        return call

    def unary_stream(self, method: str, **codec: Any) -> Callable[..., Stream]:
        return lambda request, **options: Stream(self.endpoint, method, codec, self._filled(request), options)

    def stream_unary(self, method: str, **codec: Any) -> Callable[..., Any]:
        def call(requests: Iterator[Any], **options: Any) -> Any:
            send = self.endpoint.channel_for(method).stream_unary(method, **codec)
            try:
                return send(map(self._filled, requests), **self.endpoint.with_headers(options))
            except grpc.RpcError as failure:
                raise convert(failure, self.endpoint.address, method) from None

        return call

    def stream_stream(self, method: str, **codec: Any) -> Callable[..., Iterator[Any]]:
        def converted(replies: Iterator[Any]) -> Iterator[Any]:
            try:
                yield from replies
            except grpc.RpcError as failure:
                raise convert(failure, self.endpoint.address, method) from None

        def call(requests: Iterator[Any], **options: Any) -> Iterator[Any]:
            send = self.endpoint.channel_for(method).stream_stream(method, **codec)
            return converted(send(map(self._filled, requests), **self.endpoint.with_headers(options)))

        return call

    def watching(self, method: Callable[[Any], object], request: object) -> Iterator[Any]:
        """The replies of a stream, which `interrupt` ends and which leaving the loop cancels."""
        key, interrupted = uuid.uuid4().hex, threading.Event()
        stream: Stream | None = None

        def interrupt() -> None:
            interrupted.set()
            if stream:
                stream.interrupt()

        # The server may be waiting, and another thread know it, before the stream has been returned to us.
        self._interrupters[key] = interrupt
        try:
            stream = cast(Stream, method(request))
            if interrupted.is_set():
                stream.interrupt()
            yield from stream
        finally:
            del self._interrupters[key]
            if stream:
                stream.cancel()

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
