"""What lets a call outlast a proxy's timeouts and a broken connection: when it is sent again, and with what headers."""

import itertools
import re
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import grpc

from ._errors import ErrnoError, convert
from .v1.file_pb2 import LeaveRequest, PingRequest
from .v1.file_pb2_grpc import FileServiceStub

Headers = tuple[tuple[str, str | bytes], ...]

_BREAKS = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.INTERNAL, grpc.StatusCode.CANCELLED)
"""How a broken connection, a reset stream and a proxy's 502 or 504 show."""
_SILENCE = re.compile("ping timeout|keepalive", re.IGNORECASE)
_LAST_CHANCE = 1.0
"""How long a server that has let a keepalive go unanswered gets to answer on a new connection."""
_RETRY = 0.1
_LEAVE_TIMEOUT = 2.0
_MAX_FAILURES = 20
"""In a row. A call that fails this often although the server can be reached is itself the cause."""
_MAX_DONE = 100


class Continuity:
    """What the calls to one server share. Any thread may use it."""

    def __init__(self, address: str, token: str) -> None:
        self.address = address
        self.grace = 0.0
        """In seconds, from the server's last heartbeat. While it is 0, a broken connection ends its calls."""
        self.is_plain = False
        """True once a stream has asked for heartbeats and got none. Such a server has no use for a call's number."""
        self.closed = False
        self.plain_headers: Headers = (
            *((("authorization", f"Bearer {token}"),) if token else ()),
            ("v4l2d-client", uuid.uuid4().hex),
        )
        self.headers: Headers = (*self.plain_headers, ("v4l2d-address-bin", address.encode()))
        self.numbers = itertools.count(1)
        self.done: deque[int] = deque()
        """The unary calls whose replies the server may forget."""

    def done_header(self) -> Headers:
        numbers: list[str] = []
        with suppress(IndexError):
            while len(numbers) < _MAX_DONE:
                numbers.append(str(self.done.popleft()))
        return (("v4l2d-done", ",".join(numbers)),) if numbers else ()

    def leave(self, channel: grpc.Channel) -> None:
        """Tells the server not to wait for this client to come back."""
        was_closed, self.closed = self.closed, True
        if self.grace and not was_closed:
            with suppress(grpc.RpcError):
                FileServiceStub(channel).Leave(LeaveRequest(), metadata=self.headers, timeout=_LEAVE_TIMEOUT)


class Attempts:
    """One call, however often it is sent. `timeout` is for all the times together."""

    def __init__(self, continuity: Continuity, method: str, timeout: float | None) -> None:
        self.number = next(continuity.numbers)
        self.failures = 0
        """Since the server last answered it."""
        self.cancelled = False
        self._continuity, self._method = continuity, method
        self._since = time.monotonic()
        self._timeout = timeout
        self._is_repeat = False

    @property
    def headers(self) -> Headers:
        age = (("v4l2d-repeat", str(round(self._age * 1000))),) if self._is_repeat else ()
        return (("v4l2d-call", str(self.number)), *age)

    @property
    def time_left(self) -> float | None:
        return None if self._timeout is None else self._timeout - self._age

    def retry(self, failure: grpc.RpcError, channel: Callable[[], grpc.Channel], *, resumes: bool = True) -> bool:
        """Whether a failed call is to be sent again. After a broken connection, that waits for the server."""
        continuity = self._continuity
        error = convert(failure, continuity.address, self._method)
        if isinstance(error, ErrnoError):
            if error.name == "ESHUTDOWN":
                continuity.grace = 0
            self.failures, self._is_repeat = 0, error.reason == "STILL_WAITING"
            return self._is_repeat
        self.failures += 1
        if not resumes or failure.code() not in _BREAKS or self.failures > _MAX_FAILURES:
            return False
        if self.failures > 1:
            time.sleep(_RETRY)
        self._is_repeat = self._reach_again(channel, _LAST_CHANCE if _SILENCE.search(str(error)) else continuity.grace)
        return self._is_repeat

    @property
    def _age(self) -> float:
        return time.monotonic() - self._since

    def _reach_again(self, channel: Callable[[], grpc.Channel], patience: float) -> bool:
        """Whether the server answers in time. If not, later calls fail without waiting for it."""
        continuity, deadline = self._continuity, time.monotonic() + patience
        while continuity.grace and not continuity.closed and not self.cancelled:
            left, own = deadline - time.monotonic(), self.time_left
            if own is not None and own <= 0:
                break
            try:
                # A second at most, so that a cancel is seen.
                timeout = min(left, 1.0 if own is None else min(own, 1.0))
                ping = FileServiceStub(channel()).Ping
                ping(PingRequest(), metadata=continuity.headers, timeout=timeout, wait_for_ready=True)
                return True
            except grpc.RpcError as failure:
                is_away = failure.code() in (*_BREAKS, grpc.StatusCode.DEADLINE_EXCEEDED)
                if not is_away or time.monotonic() >= deadline:
                    continuity.grace = 0
                else:
                    time.sleep(_RETRY)
        return False
