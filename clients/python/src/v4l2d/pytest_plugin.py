"""The fixtures `rig` and `camera`. Each test has a rig of its own, so tests may run in parallel.

With `--v4l2d`, or under `v4l2d run`, that rig is also what unmodified code in the test's process finds in /dev.
A test that fails gets the last failed calls of its rig in its output, and with `--v4l2d-reports` a report.
"""

import os
import sys
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest

from . import Camera, Client, Rig, Server
from ._current_rig import finding_rig_with as _finding_rig_with
from ._explaining import explain_failure as _explain_failure
from ._explaining import unstruck_faults as _unstruck_faults
from ._interception import is_intercepted as _is_intercepted
from ._interception import nodes_of as _nodes_of
from ._interception import restart_intercepted as _restart_intercepted

_rigs_in_dev: list[Rig] = []
"""Each hides those before it."""

_FAILURE_SECTION = "v4l2d"
_UNSTRUCK_SECTION = "v4l2d: faults that never struck"
_own_rig = pytest.StashKey[Rig]()
_has_passed = pytest.StashKey[bool]()
_unstruck = pytest.StashKey[list[str]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    meaning = "put each test's rig in /dev, for unmodified code such as cv2.VideoCapture(0)"
    parser.getgroup("v4l2d").addoption("--v4l2d", action="store_true", help=meaning)
    parser.addini("v4l2d", meaning, type="bool", default=False)
    meaning = "write a report of each failed test's rig to this folder"
    parser.getgroup("v4l2d").addoption("--v4l2d-reports", metavar="FOLDER", help=f"{meaning} (env: V4L2D_REPORTS)")
    parser.addini("v4l2d_reports", meaning)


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


# Around the other plugins, so that an expected failure is no failure by the time that we see it.
@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """A failure is reported before the fixtures are torn down, so its rig is still as the test left it."""
    report: pytest.TestReport = (yield).get_result()
    if report.when == "call":
        item.stash[_has_passed] = report.passed
    if report.when == "teardown":
        # Sections travel from a worker of xdist to the process that prints.
        if lines := item.stash.get(_unstruck, []):
            report.sections.append((_UNSTRUCK_SECTION, "\n".join(lines)))
    elif report.failed:
        for number, each in enumerate(_rigs_of(item), 1):
            title = item.nodeid if number == 1 else f"{item.nodeid} (rig {number})"
            if lines := _explain_failure(each, title, report.longreprtext, _reports_folder(item.config)):
                report.sections.append((_FAILURE_SECTION, "\n".join(lines)))


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """These are not Python's warnings, which `-W error` would make failures."""
    lines = [
        f"{report.nodeid}: {line}"
        for report in (*terminalreporter.getreports(""), *terminalreporter.getreports("error"))
        for name, text in getattr(report, "sections", ())
        if name == _UNSTRUCK_SECTION
        for line in text.splitlines()
    ]
    if lines:
        terminalreporter.section(_UNSTRUCK_SECTION, yellow=True)
        terminalreporter.line("\n".join(lines))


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
    stash = request.node.stash
    with made, _in_dev(made):
        stash[_own_rig] = made
        yield made
        del stash[_own_rig]
        # A test that has failed has had them in its own output, and one that was skipped had no chance.
        if stash.get(_has_passed, False):
            stash[_unstruck] = _unstruck_faults(made)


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


def _rigs_of(item: pytest.Item) -> list[Rig]:
    """That of the fixture `rig`, and any that a project's own fixtures give."""
    values = [item.stash.get(_own_rig, None), *(getattr(item, "funcargs", None) or {}).values()]
    return list(dict.fromkeys(value for value in values if isinstance(value, Rig)))


def _reports_folder(config: pytest.Config) -> Path | None:
    """Not from the current folder, which a test may have changed."""
    if given := config.getoption("v4l2d_reports") or os.environ.get("V4L2D_REPORTS"):
        return config.invocation_params.dir / str(given)
    return config.rootpath / str(configured) if (configured := config.getini("v4l2d_reports")) else None


def _lacks_interception(config: pytest.Config, options: object) -> bool:
    wanted = getattr(options, "v4l2d", False) or config.getini("v4l2d")
    runs_tests = not any(getattr(options, name, False) for name in ("help", "version", "collectonly"))
    return wanted and runs_tests and not _is_intercepted()


def _is_pytest_command() -> bool:
    """Any other program would do again whatever it did before it called pytest.main()."""
    program = Path(sys.argv[0])
    return (program.parent.name if program.name == "__main__.py" else program.name) in ("pytest", "py.test")
