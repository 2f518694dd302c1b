"""Unmodified programs on a rig, by way of `v4l2d run` and `v4l2d env`."""

import json
import os
import shlex
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any

from ._command import find_command
from ._errors import errno_error
from ._settings import StrPath

_PATIENCE = 15
"""Seconds. Longer than the time that `v4l2d run` gives a program between SIGTERM and SIGKILL."""


class Programs:
    """The processes that serve one rig's nodes. Each ends by itself when the rig is deleted."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        self._variables = variables
        self._spawned: list[subprocess.Popen[Any]] = []
        self._bridges: list[subprocess.Popen[bytes]] = []

    def spawn(self, command: StrPath | Sequence[StrPath], options: dict[str, Any]) -> "subprocess.Popen[Any]":
        for name in ("executable", "pass_fds"):
            if options.get(name):
                raise errno_error("EINVAL", f"spawn does not take {name}; for that, use program_env")
        words = [command] if isinstance(command, str | os.PathLike) else list(command)
        if not words or not os.fspath(words[0]).strip():
            raise errno_error("EINVAL", "the command is empty")
        if options.pop("shell", False):
            words = ["/bin/sh", "-c", *words]
        elif isinstance(command, str):
            words = [*shlex.split(command)]
        # `run` needs PATH, and its own settings, even where the program is to have little else.
        own = {name: value for name, value in os.environ.items() if name == "PATH" or name.startswith("V4L2D_")}
        given = options.pop("env", None)
        env = {**own, **(os.environ if given is None else given), **self._variables}
        run = [*find_command("start a program"), "run", "--end-with-rig", "--"]
        self._spawned.append(process := subprocess.Popen([*run, *words], env=env, **options))
        return process

    def environment(self) -> dict[str, str]:
        base = {**os.environ, **self._variables}
        process, added = start_bridge(base)
        self._bridges.append(process)
        return {**base, **added}

    def wait(self) -> None:
        """Waits for them all. The rig must have been deleted."""
        for bridge in self._bridges:
            if bridge.stdin:
                bridge.stdin.close()
        for process in (*self._spawned, *self._bridges):
            try:
                process.wait(_PATIENCE)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def start_bridge(env: Mapping[str, str], *arguments: str) -> tuple["subprocess.Popen[bytes]", dict[str, str]]:
    """Runs `v4l2d env` until its standard input is closed. Returns it, and the variables that it printed."""
    command = [*find_command("give programs a rig's nodes"), "env", *arguments]
    with tempfile.TemporaryFile() as errors:
        # In a session of its own, where a Ctrl-C that the test survives does not reach it.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, env=env, start_new_session=True
        )
        assert process.stdout
        line = next((line for line in process.stdout if line.startswith(b"{")), None)
        if line is None:
            process.communicate()
            errors.seek(0)
            raise OSError(f"cannot give programs a rig's nodes: {errors.read().decode(errors='replace').strip()}")
    process.stdout.close()
    return process, json.loads(line)
