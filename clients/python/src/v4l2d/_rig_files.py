"""Sends the profiles and footage that the server needs for a text, if the text names them and they are here."""

import io
import json
import os
import posixpath
import re
from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any, BinaryIO

import grpc
import numpy as np

from ._connection import Binding, Endpoint, Stubs
from ._errors import TransportError, errno_error
from ._named_paths import NamedPaths
from .v1.lab_pb2 import ListNeededFilesRequest, NeededFile, RigFile, TextKind, UploadRequest

Description = Mapping[str, Any] | str | bytes
"""What a rig file holds, as a mapping or as YAML or JSON text. Its paths start from the current folder."""

Follow = Callable[[str, Endpoint], Endpoint]
"""The endpoint for an address that a reply names, or else the given one."""

_MAX_INLINE = 256 << 10
_UPLOAD_CHUNK = (1 << 20) - 4096
"""With its other fields, a request stays under nginx's default limit of 1 MiB."""
_PICTURE = re.compile(r"[^.].*\.(png|jpe?g|webp|gif|bmp|tiff?|avif)", re.IGNORECASE | re.DOTALL)


def text_of(description: Description) -> bytes:
    if isinstance(description, Mapping):
        description = json.dumps(dict(description), indent=1, default=_plain, ensure_ascii=False)
    return description.encode() if isinstance(description, str) else description


def send_bytes(endpoint: Endpoint, follow: Follow, name: str, data: bytes) -> RigFile:
    """Sends a file that is only in memory to the replica that has a rig."""
    if len(data) <= _MAX_INLINE:
        return RigFile(name=name, content=data)
    return RigFile(name=name, upload=_upload(endpoint, follow, io.BytesIO(data), len(data))[0])


class FileSender:
    """Sends the files of one text as it is made."""

    def __init__(self, endpoint: Endpoint, follow: Follow, kind: TextKind.ValueType, name: str, text: bytes) -> None:
        self.endpoint = endpoint
        """The replica that has the uploads."""
        self.files: list[RigFile] = []
        self._follow = follow
        self._texts = {"": (name, NamedPaths(text))}
        """The user's text under the empty name, and each profile that has been sent under its own, with their paths."""
        self._seen: set[str] = set()
        self._uploads: dict[str, str] = {}
        """Paths by name. They go last, since the server soon drops an upload that nothing takes."""
        known = 0
        while known < len(self._texts):
            known = len(self._texts)
            for file in self._needed(ListNeededFilesRequest(kind=kind, file_name=name, text=text, files=self.files)):
                self._add(file)
        self.files += [RigFile(name=label, upload=self._upload(path)) for label, path in self._uploads.items()]

    def _needed(self, request: ListNeededFilesRequest) -> list[NeededFile]:
        try:
            return list(Stubs(Binding(self.endpoint)).lab.ListNeededFiles(request).files)
        except TransportError as error:
            if error.code is not grpc.StatusCode.UNIMPLEMENTED:
                raise
        return [
            NeededFile(name=_beside(origin, path), path=path, named_by=named_by, footage=footage)
            for named_by, (origin, paths) in self._texts.items()
            for path, footage in paths.guess()
        ]

    def _add(self, file: NeededFile) -> None:
        """The file's name is only a label: which file is read follows from the text that has the path."""
        origin, paths = self._texts.get(file.named_by, ("", None))
        if not paths or not paths.has(file.path, file.footage):
            raise errno_error("EPERM", f"the server asked for {file.path!r}, which the text does not name as a file")
        path = _beside(origin, file.path)
        if path in self._seen:
            return
        self._seen.add(path)
        if file.footage and os.path.isdir(path):
            for entry in sorted(os.listdir(path)):
                if _PICTURE.fullmatch(entry) and os.path.isfile(picture := os.path.join(path, entry)):
                    self._uploads[posixpath.normpath(f"{file.name}/{entry}")] = picture
        elif not os.path.isfile(path):
            return
        elif file.footage or os.path.getsize(path) > _MAX_INLINE:
            self._uploads[file.name] = path
        else:
            content = Path(path).read_bytes()
            self.files.append(RigFile(name=file.name, content=content))
            self._texts[file.name] = (path, NamedPaths(content))

    def _upload(self, path: str) -> str:
        with open(path, "rb") as file:
            upload, self.endpoint = _upload(self.endpoint, self._follow, file, os.path.getsize(path))
        return upload


def _upload(endpoint: Endpoint, follow: Follow, file: BinaryIO, size: int) -> tuple[str, Endpoint]:
    """Returns the upload's token, and the replica that has it."""
    upload = ""
    while (data := file.read(_UPLOAD_CHUNK)) or not upload:
        reply = Stubs(Binding(endpoint)).lab.Upload(UploadRequest(upload=upload, data=data, total_size=size))
        upload, endpoint = reply.upload, follow(reply.address, endpoint)
    return upload, endpoint


def _plain(value: Any) -> object:
    """What JSON has no form for."""
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.6f}s"
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a description cannot hold a value of type {type(value).__name__}")


def _beside(origin: str, path: str) -> str:
    return os.path.normpath(os.path.join(os.path.dirname(origin), path))
