"""The rig of the test that is running, for code that is handed none."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._rig import Rig
from ._settings import variable

_finders: list[Callable[[], Rig | None]] = []


def current_rig() -> Rig | None:
    return _finders[-1]() if _finders else None


@contextmanager
def finding_rig_with(find: Callable[[], Rig | None]) -> Iterator[None]:
    """A rig that the test itself names in V4L2D_RIG_TOKEN comes before the one that `find` gives."""
    inherited = variable("RIG_TOKEN")
    _finders.append(lambda: find() if variable("RIG_TOKEN") == inherited else None)
    try:
        yield
    finally:
        _finders.pop()
