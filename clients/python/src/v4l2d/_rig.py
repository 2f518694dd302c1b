import math
from collections.abc import Generator

from ._camera import Camera
from ._connection import LEASE_MS, Binding, Endpoint, Stubs, hold
from ._errors import errno_error, unless_gone
from ._rig_files import Description, FileSender, Follow, text_of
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
        self._hold = hold(self.rpc.lab.HoldRig(lab_pb2.HoldRigRequest())) if owned else None

    @property
    def env(self) -> dict[str, str]:
        """The variables with which `v4l2d run`, other commands and other clients use this rig."""
        uses_tls = self._binding.endpoint.uses_tls
        return {"V4L2D_SERVER": self.address, "V4L2D_RIG_TOKEN": self.token, "V4L2D_TLS": "1" if uses_tls else "0"}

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
        for reply in self._binding.watching(self.rpc.file.WatchNodes(file_pb2.WatchNodesRequest())):
            yield list(reply.devices)

    def state(self) -> lab_pb2.GetRigResponse:
        """Who holds each handle, priority, queue and lock, and where each buffer is."""
        return self.rpc.lab.GetRig(lab_pb2.GetRigRequest())

    def trace(self) -> list[lab_pb2.TraceEntry]:
        """The calls that the rig remembers, oldest first."""
        return list(self.rpc.lab.GetTrace(lab_pb2.GetTraceRequest()).entries)

    def add(self, device: Description) -> file_pb2.DeviceInfo:
        """Plugs in a new device, described as an entry of a rig file's `devices`."""
        text = text_of(device)
        files = FileSender(self._binding.endpoint, self._follow, "device", text).files
        return self.rpc.lab.Plug(lab_pb2.PlugRequest(text=text, files=files)).device

    def unplug(self, device: str = "") -> None:
        self.rpc.lab.Unplug(lab_pb2.UnplugRequest(device=device))

    def plug(self, device: str = "") -> file_pb2.DeviceInfo:
        """Plugs an unplugged device back."""
        return self.rpc.lab.Plug(lab_pb2.PlugRequest(device=device)).device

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
        """May be repeated, and succeeds if the rig or its server has already gone."""
        try:
            with unless_gone("ENOENT"):
                self.rpc.lab.DeleteRig(lab_pb2.DeleteRigRequest())
        finally:
            if self._hold:
                self._hold.cancel()

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._hold:
            self.delete()
