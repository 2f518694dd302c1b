"""The fixtures `rig` and `camera`. Each test has a rig of its own, so tests may run in parallel.

With `--v4l2d`, or under `v4l2d run`, that rig is also what unmodified code in the test's process finds in /dev.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

from . import Camera, Client, Rig, Server
from ._current_rig import finding_rig_with as _finding_rig_with
from ._interception import is_intercepted as _is_intercepted
from ._interception import nodes_of as _nodes_of
from ._interception import restart_intercepted as _restart_intercepted

_rigs_in_dev: list[Rig] = []
"""Each hides those before it."""


def pytest_addoption(parser: pytest.Parser) -> None:
    meaning = "put each test's rig in /dev, for unmodified code such as cv2.VideoCapture(0)"
    parser.getgroup("v4l2d").addoption("--v4l2d", action="store_true", help=meaning)
    parser.addini("v4l2d", meaning, type="bool", default=False)


# Around the other plugins, so that nothing has been captured and no conftest.py has run.
@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Iterator[None]:
    """A library can be preloaded only as a process starts, so pytest starts again."""
    if _lacks_interception(early_config, early_config.known_args_namespace) and _is_pytest_command():
        try:
            _restart_intercepted()
        except OSError as error:
            raise pytest.UsageError(f"--v4l2d: {error}") from None
    yield


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "v4l2d(*devices, **keys): the rig of a test. A device is a profile's name or an entry of `devices`, and keys "
        "are those of a rig file, such as clock. Or give the Path of a rig file.",
    )
    if _lacks_interception(config, config.option):
        raise pytest.UsageError(
            "--v4l2d cannot start pytest again from pytest.main(), or where a conftest.py loads the plugin. "
            "Run this command under `v4l2d run --`"
        )


@pytest.fixture(scope="session")
def v4l2d_client() -> Iterator[Client]:
    """A client of V4L2D_SERVER, or else of a server that this process starts."""
    if os.environ.get("V4L2D_SERVER"):
        with Client() as client:
            yield client
    else:
        with Server() as server, server.client() as client:
            yield client


@pytest.fixture
def rig(request: pytest.FixtureRequest, v4l2d_client: Client) -> Iterator[Rig]:
    """A new rig: one webcam in real time, unless the marker `v4l2d` says otherwise."""
    marker = request.node.get_closest_marker("v4l2d")
    given, keys = (list(marker.args), marker.kwargs) if marker else ([], {})
    if any(isinstance(device, os.PathLike) for device in given):
        if len(given) > 1 or keys:
            pytest.fail("the marker v4l2d takes nothing beside the path of a rig file", pytrace=False)
        made = v4l2d_client.load_rig(given[0])
    else:
        devices = [{"profile": device} if isinstance(device, str) else device for device in given or ["webcam"]]
        made = v4l2d_client.create_rig({"devices": devices, **keys})
    with made, _in_dev(made):
        yield made


@pytest.fixture
def camera(rig: Rig) -> Iterator[Camera]:
    """/dev/video0 of `rig`, open."""
    with rig.open("/dev/video0", label="camera") as opened:
        yield opened


@pytest.fixture(autouse=True)
def _v4l2d_current_rig(request: pytest.FixtureRequest) -> Iterator[None]:
    """Comes before the test's other fixtures, which may open a camera. It follows a project's own fixture `rig` too."""

    def find() -> Rig | None:
        if "rig" not in request.fixturenames and not request.node.get_closest_marker("v4l2d"):
            return None
        found = request.getfixturevalue("rig")
        return found if isinstance(found, Rig) else None

    with _in_dev(find() if _is_intercepted() else None), _finding_rig_with(find):
        yield


@contextmanager
def _in_dev(rig: Rig | None) -> Iterator[None]:
    if rig is None or not _is_intercepted() or _rigs_in_dev[-1:] == [rig]:
        yield
        return
    with _nodes_of(rig._variables):
        _rigs_in_dev.append(rig)
        try:
            yield
        finally:
            _rigs_in_dev.pop()


def _lacks_interception(config: pytest.Config, options: object) -> bool:
    wanted = getattr(options, "v4l2d", False) or config.getini("v4l2d")
    runs_tests = not any(getattr(options, name, False) for name in ("help", "version", "collectonly"))
    return wanted and runs_tests and not _is_intercepted()


def _is_pytest_command() -> bool:
    """Any other program would do again whatever it did before it called pytest.main()."""
    program = Path(sys.argv[0])
    return (program.parent.name if program.name == "__main__.py" else program.name) in ("pytest", "py.test")
