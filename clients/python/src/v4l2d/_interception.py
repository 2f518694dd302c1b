"""A rig's nodes in this process's own /dev, through the library that `v4l2d run` preloads."""

import ctypes
import gc
import json
import os
import socket
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from ._programs import start_bridge
from ._settings import variable


def is_intercepted() -> bool:
    return variable("BRIDGE") is not None


def restart_intercepted() -> NoReturn:
    """Runs this process's command line again in its place, with the library loaded and no camera in /dev."""
    rig_variables = ("V4L2D_SERVER", "V4L2D_RIG_TOKEN", "V4L2D_TLS")
    env = {name: value for name, value in os.environ.items() if name not in rig_variables}
    with tempfile.TemporaryDirectory() as folder:
        (empty := Path(folder, "rig.yaml")).write_text("devices: []")
        bridge, added = start_bridge(env, "--rig", str(empty))
    # The bridge lasts until this end of its pipe closes, which is when the new program exits.
    assert bridge.stdin
    os.set_inheritable(bridge.stdin.fileno(), True)
    sys.stdout.flush()
    sys.stderr.flush()
    preload = {name: value for name, value in added.items() if name not in rig_variables}
    os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], {**os.environ, **preload})


@contextmanager
def nodes_of(variables: Mapping[str, str]) -> Iterator[None]:
    """Gives this process, and those that it starts meanwhile, the rig that `variables` name in place of any other."""
    library = ctypes.CDLL(None, use_errno=True)
    outer = os.environ["V4L2D_BRIDGE"]
    if not hasattr(library, "v4l2d_switch_bridge"):
        raise OSError(
            "V4L2D_BRIDGE is set, but this process has not loaded a library that can change rigs: "
            "`v4l2d run` or V4L2D_PRELOAD is of an older release, or this Python does not load LD_PRELOAD"
        )
    if library.v4l2d_count_descriptors():
        gc.collect()
    if library.v4l2d_count_descriptors():
        raise OSError(
            "this process still has a node of another rig open, which would not see what the test does to its own. "
            "Open the camera in the test or in a fixture of function scope, and close those that earlier code opened"
        )
    with _bridge_to(variables, outer) as folder, _environment({**variables, "V4L2D_BRIDGE": folder}):
        _switch(library, folder)
        try:
            yield
        finally:
            _switch(library, outer)


def _switch(library: ctypes.CDLL, folder: str) -> None:
    if library.v4l2d_switch_bridge(os.fsencode(folder)) < 0:
        raise OSError(ctypes.get_errno(), f"cannot change to the bridge in {folder}")


@contextmanager
def _bridge_to(variables: Mapping[str, str], outer: str) -> Iterator[str]:
    """Asks the bridge in the folder `outer` for another (src/bridge/other-rigs.ts), and gives the new one's folder."""
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as answers:
        connection.settimeout(None)
        try:
            connection.connect(os.path.join(outer, "rigs"))
        except OSError as error:
            raise OSError(f"the bridge in {outer} has ended, or is of an older release: {error.strerror}") from None
        connection.sendall(json.dumps(dict(variables)).encode() + b"\n")
        answer = json.loads(answers.readline() or "{}")
        if "folder" not in answer:
            raise OSError(f"cannot give this process the rig's nodes: {answer.get('error', 'the bridge has ended')}")
        try:
            yield answer["folder"]
        finally:
            connection.shutdown(socket.SHUT_WR)
            answers.read()


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
