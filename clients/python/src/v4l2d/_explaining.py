"""What the pytest plugin says of a rig when its test has ended."""

from pathlib import Path

from ._rig import Rig
from .v1 import lab_pb2

_MAX_TITLE = 2000
_MAX_FAILURE = 65536
"""Far below the least limit on a request that is of any use. The end of a traceback has the cause."""


def unstruck_faults(rig: Rig) -> list[str]:
    """A line for each. None if the rig has gone, as when the test has deleted it."""
    try:
        return list(rig.rpc.lab.GetSummary(lab_pb2.GetSummaryRequest()).warnings)
    except OSError:
        return []


def explain_failure(rig: Rig, title: str, failure: str, folder: Path | None) -> list[str]:
    """Writes a report if there is a folder, and returns the lines to print. It must not hide the test's own failure."""
    lines: list[str] = []
    title = title[-_MAX_TITLE:].encode(errors="replace").decode()
    try:
        summary = rig.rpc.lab.GetSummary(lab_pb2.GetSummaryRequest(title=title))
        if summary.failures:
            lines += ["the last failed calls:", *(f"  {line}" for line in summary.failures)]
        lines += summary.warnings
        if folder:
            path = folder / Path(summary.file_name).name
            rig.report(path, title=title, failure=failure[-_MAX_FAILURE:])
            lines.append(f"report: {path}")
    except OSError as error:
        lines.append(f"no report: {error}")
    return lines
