import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from ._connection import Stream


class Hold:
    """A Hold or a HoldRig, once the server has it. Dropping it ends what it holds.

    `end` closes or deletes that, and must not refer to this object's owner.
    """

    def __init__(self, replies: object, end: Callable[[], object]) -> None:
        self._stream = cast(Stream, replies)
        next(self._stream)
        if self._stream.has_heartbeats:
            weakref.finalize(self, self._stream.interrupt).atexit = False
            threading.Thread(target=_keep, args=(self._stream, end), name="v4l2d hold", daemon=True).start()

    def cancel(self) -> None:
        self._stream.cancel()


def _keep(stream: Stream, end: Callable[[], object]) -> None:
    """Reading is what takes the heartbeats, and holds again after a broken connection."""
    # Whatever has ended the hold, the next call finds out. gRPC raises ValueError on a channel that has just closed.
    with suppress(OSError, ValueError):
        try:
            for _ in stream:
                pass
        except InterruptedError:
            # The server would take the cancel for a broken connection, and wait for us to come back.
            end()
