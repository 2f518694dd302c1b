"""gRPC statuses as OSErrors."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from ._tables import ERRNOS
from .v1.error_pb2 import ErrorDetail


class ErrnoError(OSError):
    """A call that failed as it would on Linux.

    It is also the subclass of OSError that Python has for its errno: EAGAIN is a BlockingIOError.
    """

    name: str
    """The errno's name, such as "EBUSY"."""
    reason: str
    """The server's reason, such as "FAULT" for an injected error."""
    detail: ErrorDetail
    """What Linux returns along with the error."""

    def __reduce__(self) -> tuple[Any, ...]:
        return errno_error, (self.name, self.strerror, self.reason, self.detail)


class TransportError(OSError):
    """A call that failed outside V4L2: the server is away, or refuses us. Its errno is None."""

    code: grpc.StatusCode


def errno_error(name: str, message: str, reason: str = "", detail: ErrorDetail | None = None) -> ErrnoError:
    number = getattr(errno, name, ERRNOS[name])
    error = _class_for(number)(number, message if message.startswith(name) else f"{name}: {message}")
    error.name, error.reason, error.detail = name, reason, detail or ErrorDetail()
    return error


def convert(failure: grpc.RpcError, address: str, method: str) -> OSError:
    call: Any = failure
    trailers = dict(call.trailing_metadata() or ())
    if trailers.get("errno") in ERRNOS:
        info, detail = error_details_pb2.ErrorInfo(), ErrorDetail()
        for packed in status_pb2.Status.FromString(trailers.get("grpc-status-details-bin", b"")).details:
            packed.Unpack(info)
            packed.Unpack(detail)
        return errno_error(trailers["errno"], call.details(), info.reason, detail)
    name = method.rpartition("/")[2]
    if (call.details() or "").endswith("status: 413"):
        error = TransportError(
            f"the proxy at {address} refused {name} as too large (HTTP 413): in nginx, set client_max_body_size 0"
        )
    elif call.code() is grpc.StatusCode.UNAVAILABLE:
        error = TransportError(f"cannot reach the server at {address}: {call.details()}")
    elif call.code() is grpc.StatusCode.UNIMPLEMENTED:
        error = TransportError(f"UNIMPLEMENTED: the server at {address} is an older release that lacks the call {name}")
    else:
        error = TransportError(f"{call.code().name}: {call.details()}")
    error.code = call.code()
    return error


@contextmanager
def ignoring(*names: str) -> Iterator[None]:
    """Swallows these errnos."""
    try:
        yield
    except ErrnoError as error:
        if error.name not in names:
            raise


@contextmanager
def unless_gone(*names: str) -> Iterator[None]:
    """For cleaning up: swallows these errnos, and the loss of the server or the connection."""
    try:
        with ignoring("ESHUTDOWN", *names):
            yield
    except TransportError as error:
        if error.code not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
            raise


@cache
def _class_for(number: int) -> type[ErrnoError]:
    builtin = type(OSError(number, ""))
    return ErrnoError if builtin is OSError else type("ErrnoError", (ErrnoError, builtin), {"__module__": "v4l2d"})
