"""The `v4l2d` command."""

import os
import shlex
import shutil

from ._settings import variable


def find_command(purpose: str, alternative: str = "") -> list[str]:
    """The words of V4L2D_COMMAND, or else `v4l2d` on PATH. `purpose` and `alternative` are for the error."""
    program, *rest = shlex.split(variable("COMMAND") or "") or ["v4l2d"]
    found = shutil.which(program)
    if not found:
        remedy = "Put v4l2d on PATH, " + (
            f"set V4L2D_COMMAND, or {alternative}" if alternative else "or set V4L2D_COMMAND"
        )
        raise FileNotFoundError(f"cannot {purpose}: there is no command {program!r}. {remedy}")
    return [os.path.abspath(found), *rest]
