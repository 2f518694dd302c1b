"""How to reach a server, as arguments and V4L2D_* variables say it. An empty variable counts as none."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import grpc

StrPath = str | os.PathLike[str]


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. With no `ca`, gRPC's default authorities are trusted."""

    ca: StrPath | None = None
    cert: StrPath | None = None
    key: StrPath | None = None
    server_name: str | None = None
    """The name in the server's certificate, where the address has another."""


def variable(name: str) -> str | None:
    return os.environ.get(f"V4L2D_{name}") or None


def switch(name: str) -> bool | None:
    value = (variable(name) or "").strip().lower()
    if value not in ("", "1", "true", "yes", "on", "0", "false", "no", "off"):
        raise ValueError(f"V4L2D_{name} is {value!r}: expected 1 or 0")
    return value in ("1", "true", "yes", "on") if value else None


def resolve_token(given: str | None) -> str:
    """The token without the line end or byte order mark of the file that it came from. No error shows it."""
    token = (variable("TOKEN") or "" if given is None else given).lstrip("\ufeff").strip()
    if re.search(r"[^!-~]", token):
        raise ValueError("the token must be printable ASCII without spaces")
    return token


def resolve_tls(given: Tls | bool | None) -> Tls | None:
    if isinstance(given, Tls):
        return given
    wanted = switch("TLS") if given is None else given
    tls = Tls(variable("TLS_CA"), variable("TLS_CERT"), variable("TLS_KEY"), variable("TLS_SERVER_NAME"))
    return tls if wanted or (wanted is None and tls != Tls()) else None


def access_variables(token: str, tls: Tls | None) -> dict[str, str]:
    """The variables that give another process this token and these files, in whichever folder it runs."""
    files = {"CA": tls.ca, "CERT": tls.cert, "KEY": tls.key} if tls else {}
    variables = {f"V4L2D_TLS_{name}": os.path.abspath(path) for name, path in files.items() if path}
    if tls and tls.server_name:
        variables["V4L2D_TLS_SERVER_NAME"] = tls.server_name
    return {**variables, "V4L2D_TOKEN": token} if token else variables


def credentials_of(tls: Tls) -> grpc.ChannelCredentials:
    if bool(tls.cert) != bool(tls.key):
        raise ValueError("a client certificate needs both cert and key (V4L2D_TLS_CERT, V4L2D_TLS_KEY)")
    return grpc.ssl_channel_credentials(_pem(tls.ca), _pem(tls.key), _pem(tls.cert))


def _pem(path: StrPath | None) -> bytes | None:
    if not path:
        return None
    text = Path(path).read_bytes()
    blocks = re.findall(rb"-----BEGIN .*?-----END [^-]*-----", text, re.DOTALL)
    if not blocks:
        raise ValueError(f"{os.fspath(path)} is not a PEM file")
    return b"\n".join(blocks).replace(b"\r", b"") + b"\n"
