"""The fixtures `rig` and `camera`. Each test has a rig of its own, so tests may run in parallel."""

import os
from collections.abc import Iterator

import pytest

from . import Camera, Client, Rig, Server


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "v4l2d(*devices, **keys): the rig of a test. A device is a profile's name or an entry of `devices`, and keys "
        "are those of a rig file, such as clock. Or give the Path of a rig file.",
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
    with made:
        yield made


@pytest.fixture
def camera(rig: Rig) -> Iterator[Camera]:
    """/dev/video0 of `rig`, open."""
    with rig.open("/dev/video0", label="camera") as opened:
        yield opened
