import json
import math
import subprocess
from collections.abc import Generator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ._camera import Camera
from ._connection import LEASE_MS, Binding, Endpoint, Stubs
from ._errors import errno_error, unless_gone
from ._hold import Hold
from ._programs import Programs
from ._rig_files import Description, FileSender, Follow, send_bytes, text_of
from ._settings import StrPath
from ._show import BYTES_NAME, ChannelOrder, Showable, source_of
from .v1 import file_pb2, lab_pb2


class Rig:
    """A rig on a server. A device is named by its name or a node's path; with neither, it is the first.

    One that this client made is deleted at the end of its `with` block, when it and its files are dropped, or when this
    process ends.
    """

    def __init__(self, endpoint: Endpoint, token: str, follow: Follow, *, owned: bool = False) -> None:
        self.token = token
        """Empty for the rig `default`."""
        self.address = endpoint.address
        self._binding = Binding(endpoint, rig=token)
        self.rpc = Stubs(self._binding)
        """The generated stubs, with `rig` filled in."""
        self._follow = follow
        self._variables = {**endpoint.access, **self.env}
        """All that another process needs to reach the rig."""
        self._programs = Programs(self._variables)
        delete = partial(self.rpc.lab.DeleteRig, lab_pb2.DeleteRigRequest())
        self._hold = Hold(self.rpc.lab.HoldRig(lab_pb2.HoldRigRequest(heartbeats=True)), delete) if owned else None

    @property
    def env(self) -> dict[str, str]:
        """The variables with which `v4l2d run`, other commands and other clients use this rig."""
        uses_tls = self._binding.endpoint.uses_tls
        return {"V4L2D_SERVER": self.address, "V4L2D_RIG_TOKEN": self.token, "V4L2D_TLS": "1" if uses_tls else "0"}

    def spawn(self, command: StrPath | Sequence[StrPath], **options: Any) -> "subprocess.Popen[Any]":
        """Starts an unmodified Linux program with the rig's nodes in its /dev. Deleting the rig ends it.

        `options` are those of `subprocess.Popen`, and a string is split into words as a shell would. The process is
        `v4l2d run`, which passes on signals and exits with the program's status.
        """
        return self._programs.spawn(command, options)

    def program_env(self) -> dict[str, str]:
        """This process's environment, with what gives a Linux program the rig's nodes until the rig is deleted.

        It is for a program that something else starts: `chromium.launch(env=rig.program_env())`.
        """
        return self._programs.environment()

    def show(
        self, picture: Showable | None = None, /, *, device: str = "", order: ChannelOrder | None = None, **keys: Any
    ) -> int:
        """Changes what a camera sees: show("a.png"), show(qr="hello"), show(image, order="BGR", fit="cover").

        An array is grey, RGB or RGBA; `order="BGR"` is for OpenCV's BGR and BGRA. `keys` are those of a rig file's
        `source`, and a time may also be a number of seconds or a timedelta. Returns the first `sequence` that has the
        new picture, which is 0 if the camera does not stream.
        """
        source, data = source_of(picture, order, keys)
        text, endpoint = text_of(source), self._binding.endpoint
        if data is None:
            files = FileSender(endpoint, self._follow, lab_pb2.TEXT_KIND_SOURCE, "source", text).files
        else:
            files = [send_bytes(endpoint, self._follow, BYTES_NAME, data)]
        return self.rpc.lab.Show(lab_pb2.ShowRequest(device=device, source=text, files=files)).sequence

    def open(self, path: str = "/dev/video0", *, nonblocking: bool = False, label: str = "") -> Camera:
        """Opens a node of any kind. `label` names the handle in errors, traces and state."""
        opened = self.rpc.file.Open(
            file_pb2.OpenRequest(path=path, nonblocking=nonblocking, label=label, lease_ms=LEASE_MS)
        )
        return Camera(self._follow(opened.address, self._binding.endpoint), opened, self)

    def devices(self) -> list[file_pb2.DeviceInfo]:
        return list(self.rpc.file.ListNodes(file_pb2.ListNodesRequest()).devices)

    def watch_devices(self) -> Generator[list[file_pb2.DeviceInfo], None, None]:
        """The devices now, and after each plug, unplug, suspend and resume."""
        for reply in self._binding.watching(self.rpc.file.WatchNodes, file_pb2.WatchNodesRequest(heartbeats=True)):
            yield list(reply.devices)

    def state(self) -> lab_pb2.GetRigResponse:
        """Who holds each handle, priority, queue and lock, and where each buffer is."""
        return self.rpc.lab.GetRig(lab_pb2.GetRigRequest())

    def trace(self) -> list[lab_pb2.TraceEntry]:
        """The calls that the rig remembers, oldest first."""
        return list(self.rpc.lab.GetTrace(lab_pb2.GetTraceRequest()).entries)

    def report(self, path: StrPath, *, title: str = "", failure: str = "") -> None:
        """Writes what has happened in the rig as one HTML file, and makes its folder if need be.

        `title` is its heading, such as the name of the test, and `failure` says why that failed.
        """
        # Text from a file name or a program's output may have lone surrogates.
        request = lab_pb2.GetReportRequest(
            title=title.encode(errors="replace").decode(), failure=failure.encode(errors="replace").decode()
        )
        data = b"".join(reply.data for reply in self.rpc.lab.GetReport(request))
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_bytes(data)

    def add(self, device: Description) -> file_pb2.DeviceInfo:
        """Plugs in a new device, described as an entry of a rig file's `devices`."""
        text = text_of(device)
        files = FileSender(self._binding.endpoint, self._follow, lab_pb2.TEXT_KIND_DEVICE, "device", text).files
        return self.rpc.lab.Plug(lab_pb2.PlugRequest(text=text, files=files)).device

    def unplug(self, device: str = "") -> None:
        self.rpc.lab.Unplug(lab_pb2.UnplugRequest(device=device))

    def plug(self, device: str = "") -> file_pb2.DeviceInfo:
        """Plugs an unplugged device back."""
        return self.rpc.lab.Plug(lab_pb2.PlugRequest(device=device)).device

    def actions(self, device: str = "") -> list[lab_pb2.ActionInfo]:
        """What `act` can do to a device. Each `schema` is a JSON Schema, as text."""
        return list(self.rpc.lab.ListActions(lab_pb2.ListActionsRequest(device=device)).actions)

    def act(self, action: str, arguments: Description = "", device: str = "") -> Any:
        """Runs one of a device's actions, and returns its result or None: act("signal", {"mode": "none"})."""
        request = lab_pb2.ActRequest(device=device, action=action, arguments=text_of(arguments).decode())
        return json.loads(self.rpc.lab.Act(request).result or "null")

    def add_fault(self, fault: Description, device: str = "") -> lab_pb2.FaultInfo:
        """A fault as a rig file has it: {"ioctl": "STREAMON", "errno": "ENOSPC", "times": 1}."""
        return self.rpc.lab.AddFault(lab_pb2.AddFaultRequest(device=device, fault=text_of(fault).decode())).fault

    def faults(self) -> list[lab_pb2.FaultInfo]:
        return list(self.rpc.lab.ListFaults(lab_pb2.ListFaultsRequest()).faults)

    def remove_fault(self, id: int = 0) -> None:
        """With no id, removes all."""
        self.rpc.lab.RemoveFault(lab_pb2.RemoveFaultRequest(id=id))

    def advance(self, seconds: float) -> int:
        """Moves a manual clock. Returns the time afterwards, in nanoseconds."""
        if not 0 <= seconds < 1e9:
            raise errno_error("EINVAL", f"{seconds!r} is not a time in seconds")
        return self.rpc.lab.Advance(lab_pb2.AdvanceRequest(nanoseconds=math.ceil(round(seconds * 1e9, 3)))).now_ns

    def delete(self) -> None:
        """Ends the programs that `spawn` started. May be repeated, and succeeds if the rig or its server has gone."""
        try:
            # A server that has restarted is another instance, to which the token is EBADF.
            with unless_gone("ENOENT", "EBADF"):
                self.rpc.lab.DeleteRig(lab_pb2.DeleteRigRequest())
        finally:
            if self._hold:
                self._hold.cancel()
        self._programs.wait()

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._hold:
            self.delete()
