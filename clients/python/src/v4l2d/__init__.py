"""Client of v4l2d: Linux video devices as a gRPC service. The generated messages are in `v4l2d.v1`."""

from ._camera import Camera
from ._client import Client
from ._connection import Stubs
from ._errors import ErrnoError, TransportError
from ._file import File
from ._frame import Frame
from ._rig import Rig
from ._server import Server
from ._settings import Tls
from ._uapi import EventType, control_id
from ._video_capture import VideoCapture
from .v1.common_pb2 import PRIORITY_BACKGROUND, PRIORITY_INTERACTIVE, PRIORITY_RECORD

__all__ = [
    "PRIORITY_BACKGROUND",
    "PRIORITY_INTERACTIVE",
    "PRIORITY_RECORD",
    "Camera",
    "Client",
    "ErrnoError",
    "EventType",
    "File",
    "Frame",
    "Rig",
    "Server",
    "Stubs",
    "Tls",
    "TransportError",
    "VideoCapture",
    "control_id",
]
