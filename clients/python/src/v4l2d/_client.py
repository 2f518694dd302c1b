import os
import sys
import threading
from collections.abc import Generator
from pathlib import Path

from ._camera import Camera
from ._connection import LEASE_MS, Binding, Endpoint, Stubs
from ._errors import ErrnoError, errno_error
from ._frame import CHUNK_SIZE, Frame, join_chunks
from ._rig import Rig
from ._rig_files import Description, FileSender, text_of
from ._settings import StrPath, Tls, resolve_tls, resolve_token, switch, variable
from ._uapi import Rate, interval_of
from .v1 import capture_pb2, lab_pb2


class Client:
    """A client of one server, or of the replicas behind one name. It connects at the first call.

    What is left out comes from V4L2D_SERVER, V4L2D_TOKEN, V4L2D_TLS, V4L2D_TLS_* and V4L2D_NO_FOLLOW. A false
    `follow_address` keeps to the given address, as a port-forward needs, where a replica names its own.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls: Tls | bool | None = None,
        follow_address: bool | None = None,
    ) -> None:
        self.address = address or variable("SERVER") or "127.0.0.1:50051"
        self._token, self._tls = resolve_token(token), resolve_tls(tls)
        self._follows = not switch("NO_FOLLOW") if follow_address is None else follow_address
        self._lock = threading.Lock()
        self._endpoint = Endpoint(self.address, self._token, self._tls, self._follows)
        self._endpoints = {self.address: self._endpoint}
        self._binding = Binding(self._endpoint)
        self.rpc = Stubs(self._binding)
        """The generated stubs."""

    def rig(self, token: str | None = None) -> Rig:
        """A rig that exists: by its token, else the one in V4L2D_RIG_TOKEN, else the rig `default`."""
        return Rig(self._endpoint, variable("RIG_TOKEN") or "" if token is None else token, self._follow)

    def open(self, path: str = "/dev/video0", *, nonblocking: bool = False, label: str = "") -> Camera:
        """Opens a node of `rig()`."""
        return self.rig().open(path, nonblocking=nonblocking, label=label)

    def create_rig(self, description: Description) -> Rig:
        """Makes a rig. Profiles and footage that it names by path are sent along."""
        return self._create("rig", text_of(description))

    def load_rig(self, path: StrPath) -> Rig:
        """Makes a rig from a file on this machine."""
        return self._create(os.fspath(path), Path(path).read_bytes())

    def capture(
        self,
        profile: str,
        count: int | None = None,
        *,
        width: int = 0,
        height: int = 0,
        pixel_format: str = "",
        fps: Rate | None = None,
        unpaced: bool = False,
    ) -> Generator[Frame, None, None]:
        """Streams from a private device of a profile. Any replica can answer."""
        request = capture_pb2.CaptureRequest(
            profile=profile,
            frames=count or 0,
            width=width,
            height=height,
            pixel_format=pixel_format,
            interval=interval_of(fps),
            unpaced=unpaced,
            chunk_size=CHUNK_SIZE,
            heartbeats=True,
        )
        if count != 0:
            yield from join_chunks(self._binding.watching(self.rpc.capture.Capture, request))

    def close(self) -> None:
        """Drops the connections, which closes the handles and deletes the rigs that the client holds."""
        with self._lock:
            for endpoint in self._endpoints.values():
                endpoint.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _create(self, name: str, text: bytes) -> Rig:
        sent = FileSender(self._endpoint, self._follow, lab_pb2.TEXT_KIND_RIG, name, text)
        try:
            request = lab_pb2.CreateRigRequest(
                text=text, file_name=name, files=sent.files, lease_ms=LEASE_MS, creator=_creator()
            )
            created = Stubs(Binding(sent.endpoint)).lab.CreateRig(request)
        except ErrnoError as error:
            if error.reason != "INVALID_FILE" or not str(error).endswith("…"):
                raise
            # A status has no room for every mistake.
            sent = FileSender(self._endpoint, self._follow, lab_pb2.TEXT_KIND_RIG, name, text)
            check = lab_pb2.CheckRigRequest(text=text, file_name=name, files=sent.files)
            problems = Stubs(Binding(sent.endpoint)).lab.CheckRig(check).problems
            raise errno_error("EINVAL", "\n".join(problems), error.reason) from None
        return Rig(self._follow(created.address, sent.endpoint), created.rig, self._follow, owned=True)

    def _follow(self, address: str, otherwise: Endpoint) -> Endpoint:
        if not address or not self._follows:
            return otherwise
        with self._lock:
            if address not in self._endpoints:
                self._endpoints[address] = Endpoint(address, self._token, self._tls, self._follows)
            return self._endpoints[address]


def _creator() -> str:
    """What lists of rigs call this program. It has no arguments, which can hold secrets."""
    script = Path(sys.argv[0] if sys.argv and sys.argv[0] not in ("", "-", "-c") else "python")
    name = script.parent.name if script.name == "__main__.py" else script.name
    return f"{name[:100].encode(errors='replace').decode()}[{os.getpid()}]"
