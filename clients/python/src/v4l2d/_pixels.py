"""Frames as NumPy arrays."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ._tables import LAYOUTS
from .v1 import format_pb2 as pb

Array = NDArray[Any]

_JPEG = ("MJPG", "JPEG")
# The shares of red and blue in luma.
_BT601, _BT709, _BT2020, _SMPTE240M = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593), (0.2122, 0.0865)
_BY_ENCODING = {
    pb.YCBCR_ENCODING_BT709: _BT709,
    pb.YCBCR_ENCODING_XV709: _BT709,
    pb.YCBCR_ENCODING_BT2020: _BT2020,
    pb.YCBCR_ENCODING_BT2020_CONST_LUM: _BT2020,
    pb.YCBCR_ENCODING_SMPTE240M: _SMPTE240M,
}
_BY_COLORSPACE = {
    pb.COLORSPACE_REC709: _BT709,
    pb.COLORSPACE_DCI_P3: _BT709,
    pb.COLORSPACE_BT2020: _BT2020,
    pb.COLORSPACE_SMPTE240M: _SMPTE240M,
}


def is_jpeg(fourcc: str) -> bool:
    return fourcc in _JPEG


def has_colour(fourcc: str) -> bool:
    return fourcc in _JPEG or (fourcc in LAYOUTS and LAYOUTS[fourcc][0] != "")


def native(pix: pb.PixFormat, memory: Sequence[bytes]) -> Array:
    if pix.pixel_format not in LAYOUTS:
        return np.frombuffer(memory[0], np.uint8)
    planes = _planes(pix, memory)
    if len(planes) == 1:
        samples = planes[0].view(LAYOUTS[pix.pixel_format][4])
        return samples if samples.shape[1] == pix.width else samples.reshape(pix.height, pix.width, -1)
    stride = planes[0].strides[0]
    if len(memory) == 1 and (stride == pix.width or planes[1].strides[0] == stride):
        return _view(memory[0], 0, sum(plane.size for plane in planes) // pix.width, pix.width, stride)
    return np.concatenate([plane.ravel() for plane in planes]).reshape(-1, pix.width)


def channels(pix: pb.PixFormat, memory: Sequence[bytes]) -> dict[str, Array]:
    if pix.pixel_format in _JPEG or not has_colour(pix.pixel_format):
        raise ValueError(f"{pix.pixel_format or 'this frame'} has no byte for each sample of colour: use array or data")
    return {
        name: plane[:, packing.index(name) :: len(packing) // packing.count(name)]
        for packing, plane in zip(LAYOUTS[pix.pixel_format][0].split(), _planes(pix, memory), strict=True)
        for name in packing
        if name != "X"
    }


def colour(pix: pb.PixFormat, memory: Sequence[bytes], order: str) -> Array:
    if pix.pixel_format in _JPEG:
        return _decode_jpeg(memory[0], order)
    found = channels(pix, memory)
    if "Y" in found:
        found = _from_ycbcr(pix, found)
    elif pix.quantization == pb.QUANTIZATION_LIM_RANGE:
        found = {name: _bytes(_stretched(found[name])) for name in order}
    return np.stack([found[name] for name in order], axis=-1)


def _planes(pix: pb.PixFormat, memory: Sequence[bytes]) -> list[Array]:
    """The bytes of each colour plane, row by row, without padding."""
    packings, across, down, pixel_size, _ = LAYOUTS[pix.pixel_format]
    strides = [plane.bytes_per_line for plane in pix.planes] or [pix.bytes_per_line]
    planes = [_view(memory[0], 0, pix.height, pix.width * pixel_size, strides[0])]
    offset = pix.height * strides[0]
    for number, packing in enumerate(packings.split()[1:], 1):
        rows, row_size = -(-pix.height // down), -(-pix.width // across) * len(packing)
        if len(memory) > 1:
            planes.append(_view(memory[number], 0, rows, row_size, strides[number]))
        else:
            stride = strides[0] * len(packing) // across
            planes.append(_view(memory[0], offset, rows, row_size, stride))
            offset += rows * stride
    return planes


def _view(data: bytes, offset: int, rows: int, row_size: int, stride: int) -> Array:
    needed = offset + (rows - 1) * stride + row_size
    if len(data) < needed:
        raise ValueError(f"the frame is cut short: it has {len(data)} bytes, and needs at least {needed}")
    return np.ndarray((rows, row_size), np.uint8, data, offset, (stride, 1))


def _from_ycbcr(pix: pb.PixFormat, found: dict[str, Array]) -> dict[str, Array]:
    full = pix.quantization == pb.QUANTIZATION_FULL_RANGE if pix.quantization else pix.colorspace == pb.COLORSPACE_JPEG
    luma = found["Y"].astype(np.float32) if full else _stretched(found["Y"])
    if "U" not in found:
        return dict.fromkeys("RGB", _bytes(luma))
    weights = _BY_ENCODING.get(pix.ycbcr_encoding) if pix.ycbcr_encoding else _BY_COLORSPACE.get(pix.colorspace)
    kr, kb = weights or _BT601
    scale = 1 if full else 255 / 224
    red = (found["V"].astype(np.float32) - 128) * (2 * (1 - kr) * scale)
    blue = (found["U"].astype(np.float32) - 128) * (2 * (1 - kb) * scale)
    green = (red * kr + blue * kb) / (kr + kb - 1)
    _, across, down, _, _ = LAYOUTS[pix.pixel_format]
    return {
        name: _bytes(luma + part.repeat(across, 1).repeat(down, 0)[: pix.height, : pix.width])
        for name, part in (("R", red), ("G", green), ("B", blue))
    }


def _stretched(samples: Array) -> Array:
    """From 16..235 to 0..255. What lies below 16 is black, as in OpenCV."""
    stretched: Array = (np.maximum(samples, 16).astype(np.float32) - 16) * (255 / 219)
    return stretched


def _bytes(values: Array) -> Array:
    return np.clip(values + 0.5, 0, 255).astype(np.uint8)


def _decode_jpeg(data: bytes, order: str) -> Array:
    try:
        with Image.open(io.BytesIO(data), formats=["JPEG"]) as image:
            rgb = image.convert("RGB")
    except OSError as error:
        raise ValueError(f"the frame is not a whole JPEG picture: {error}") from error
    return np.frombuffer(bytearray(rgb.tobytes("raw", order)), np.uint8).reshape(rgb.height, rgb.width, 3)
