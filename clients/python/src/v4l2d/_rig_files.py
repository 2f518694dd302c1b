"""Sends the profiles and footage that a description names, where they are on this machine."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ._connection import Binding, Endpoint, Stubs
from .v1.lab_pb2 import RigFile, UploadRequest

Description = Mapping[str, Any] | str | bytes
"""What a rig file holds, as a mapping or as YAML or JSON text. Its paths start from the current folder."""

Follow = Callable[[str, Endpoint], Endpoint]
"""The endpoint for an address that a reply names, or else the given one."""

_MAX_INLINE = 256 << 10
_UPLOAD_CHUNK = 1 << 20
_PROFILE_PATH = re.compile(r"[\\/]|\.(ya?ml|json)$", re.IGNORECASE)


def text_of(description: Description) -> bytes:
    if isinstance(description, Mapping):
        description = json.dumps(dict(description), indent=1, default=os.fspath, ensure_ascii=False)
    return description.encode() if isinstance(description, str) else description


class FileSender:
    def __init__(self, endpoint: Endpoint, follow: Follow, name: str, text: bytes) -> None:
        self.endpoint = endpoint
        """The replica that has the uploads."""
        self.files: list[RigFile] = []
        self._follow = follow
        self._send_for(name, text)

    def _send_for(self, name: str, text: bytes) -> None:
        for reference, is_footage in _references(text):
            path = os.path.normpath(os.path.join(os.path.dirname(name), reference))
            if not os.path.isfile(path) or any(sent.name == path for sent in self.files):
                continue
            if is_footage or os.path.getsize(path) > _MAX_INLINE:
                self.files.append(RigFile(name=path, upload=self._upload(path)))
            else:
                content = Path(path).read_bytes()
                self.files.append(RigFile(name=path, content=content))
                self._send_for(path, content)

    def _upload(self, path: str) -> str:
        upload, size = "", os.path.getsize(path)
        with open(path, "rb") as file:
            while (data := file.read(_UPLOAD_CHUNK)) or not upload:
                request = UploadRequest(upload=upload, data=data, total_size=size)
                reply = Stubs(Binding(self.endpoint)).lab.Upload(request)
                upload, self.endpoint = reply.upload, self._follow(reply.address, self.endpoint)
        return upload


def _references(text: bytes) -> list[tuple[str, bool]]:
    seen: set[tuple[int, str]] = set()

    def walk(node: yaml.Node | None, key: str, parent: str) -> Iterator[tuple[str, bool]]:
        if isinstance(node, yaml.ScalarNode):
            if (parent, key) == ("source", "file"):
                yield node.value, True
            elif key in ("profile", "extends") and _PROFILE_PATH.search(node.value):
                yield node.value, False
        elif node and (id(node), key) not in seen:
            seen.add((id(node), key))
            for entry in node.value:
                name, item = (str(entry[0].value).lower(), entry[1]) if isinstance(entry, tuple) else ("", entry)
                yield from walk(item, *((key, parent) if name == "<<" else (name, key)))

    try:
        # The server reads tabs as spaces, which PyYAML refuses.
        source = text if text[:2] in (b"\xff\xfe", b"\xfe\xff") else text.replace(b"\t", b"  ")
        return [found for document in yaml.compose_all(source, yaml.SafeLoader) for found in walk(document, "", "")]
    except (yaml.YAMLError, RecursionError):
        # The server reads the same text, and says what is wrong with it.
        return []
