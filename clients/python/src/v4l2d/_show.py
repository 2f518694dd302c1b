"""What `Rig.show` takes, as the `source` that the server reads."""

import numbers
import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from ._errors import errno_error
from ._frame import Frame
from ._settings import StrPath

Showable = (
    StrPath
    | bytes
    | bytearray
    | memoryview
    | NDArray[Any]
    | Image.Image
    | Frame
    | Sequence[StrPath | Mapping[str, Any]]
    | Mapping[str, Any]
)
ChannelOrder = Literal["RGB", "BGR"]

BYTES_NAME = "the picture"
"""What the server is told that bytes are called."""

_TIMES = ("duration", "start")
# By the order, the number of channels and the bytes of a sample.
_FOURCCS = {
    **{(order, 1, size): fourcc for order in ("RGB", "BGR") for size, fourcc in ((1, "GREY"), (2, "Y16 "))},
    ("RGB", 3, 1): "RGB3",
    ("BGR", 3, 1): "BGR3",
    ("RGB", 4, 1): "AB24",
    ("BGR", 4, 1): "AR24",
}


def source_of(
    picture: Showable | None, order: ChannelOrder | None, keywords: Mapping[str, Any]
) -> tuple[dict[str, Any], bytes | None]:
    """The source, and the bytes that it names if they are in no file."""
    if order is not None and not isinstance(picture, np.ndarray):
        raise errno_error("EINVAL", "order is only for a NumPy array")
    source, data = _described(picture, order or "RGB")
    given = {key: value for key, value in keywords.items() if value is not None}
    if not isinstance(picture, Mapping) and (twice := source.keys() & given.keys()):
        raise errno_error("EINVAL", f"give a picture or {min(twice)}=, not both")
    if picture is None and not given:
        raise errno_error("EINVAL", "show needs a picture, or a keyword such as qr=")
    source = _with_units({**source, **given})
    if isinstance(source.get("files"), list | tuple):
        source["files"] = [_with_units(each) if isinstance(each, Mapping) else each for each in source["files"]]
    return source, data


def _described(picture: object, order: str) -> tuple[dict[str, Any], bytes | None]:
    match picture:
        case None:
            return {}, None
        case str() | os.PathLike():
            return {"file": picture}, None
        case bytes() | bytearray() | memoryview():
            return {"file": BYTES_NAME}, bytes(picture)
        case np.ndarray():
            return _pixels(picture, order)
        case Image.Image():
            upright = ImageOps.exif_transpose(picture) or picture
            # Converting would clip the modes with more than a byte for each sample.
            keep = picture.mode.startswith(("I", "F"))
            return _pixels(np.asarray(upright if keep else upright.convert("RGBA")), "RGB")
        case Frame():
            return _pixels(picture.rgb(), "RGB")
        case Mapping():
            return dict(picture), None
        case Sequence() if all(isinstance(each, str | os.PathLike | Mapping) for each in picture):
            return {"files": list(picture)}, None
    kinds = "a path, a list of paths, the bytes of a file, a NumPy array, a PIL image, a Frame or a mapping"
    raise errno_error("EINVAL", f"show takes {kinds}, and not this {type(picture).__name__}")


def _pixels(array: NDArray[Any], order: str) -> tuple[dict[str, Any], bytes]:
    if order not in ("RGB", "BGR"):
        raise errno_error("EINVAL", f"the order is {order!r}: expected 'RGB' or 'BGR'")
    channels = 1 if array.ndim == 2 else array.shape[2] if array.ndim == 3 else 0
    fourcc = _FOURCCS.get((order, channels, array.itemsize))
    if fourcc is None or array.dtype.kind != "u" or array.size == 0:
        expected = "uint8 of shape (height, width) or (height, width, 1, 3 or 4), or grey uint16"
        raise errno_error("EINVAL", f"the pixels are {array.dtype} of shape {array.shape}: expected {expected}")
    pixels = {"size": f"{array.shape[1]}x{array.shape[0]}", "format": fourcc}
    return {"file": BYTES_NAME, "pixels": pixels}, array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()


def _with_units(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A time that is a bare number is in seconds."""
    return {
        key: timedelta(seconds=float(value)) if key in _TIMES and _is_seconds(value) else value
        for key, value in keys.items()
    }


def _is_seconds(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(float(value)) < 1e9
