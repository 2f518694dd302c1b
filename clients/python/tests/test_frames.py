from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from v4l2d import Camera, Client, Frame, Rig, VideoCapture

BARS = 255 * np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]])
WEBCAM_FORMATS = ["YUYV", "UYVY", "NV12", "YU12", "MJPG", "RGB3", "BGR3"]
PLAIN = {"profile": "webcam", "source": {"pattern": "bars"}}
PADDED = {**PLAIN, "quirks": {"padRows": {"to": 256}}}
WIDTH, HEIGHT, FPS, FOURCC, BRIGHTNESS, CONVERT_RGB, BUFFERSIZE = 3, 4, 5, 6, 10, 16, 38

pytestmark = pytest.mark.v4l2d(PLAIN, clock="unpaced")
plain_and_padded = pytest.mark.parametrize("device", [PLAIN, PADDED], ids=["plain", "padded"])


def take(camera: Camera, fourcc: str) -> Frame:
    camera.set_format(160, 120, fourcc)
    [frame] = camera.frames(1)
    assert frame.format.pix.pixel_format == fourcc
    return frame


def distance_from_bars(rgb: NDArray[Any]) -> int:
    """Over the middle column of each bar, down to the moving markers."""
    height, width, _ = rgb.shape
    return int(np.abs(rgb[: height * 2 // 3, width // 16 :: width // 8].astype(int) - BARS).max())


def views(array: NDArray[Any], frame: Frame) -> bool:
    return np.shares_memory(array, np.frombuffer(frame.data, np.uint8))


@plain_and_padded
@pytest.mark.parametrize("fourcc", WEBCAM_FORMATS)
def test_colours(rig: Rig, device: dict[str, Any], fourcc: str) -> None:
    frame = take(rig.open(rig.add(device).nodes[0].path), fourcc)
    if fourcc != "MJPG":
        assert (frame.format.pix.bytes_per_line % 256 == 0) == (device is PADDED)
    assert frame.rgb().shape == (120, 160, 3)
    assert distance_from_bars(frame.rgb()) <= (12 if fourcc == "MJPG" else 2)
    assert np.array_equal(frame.bgr(), frame.rgb()[..., ::-1])
    assert frame.bgr().flags.writeable
    assert frame.bgr().flags.c_contiguous


@pytest.mark.parametrize(
    ("fourcc", "shape"),
    [
        ("YUYV", (120, 160, 2)),
        ("NV12", (180, 160)),
        ("YU12", (180, 160)),
        ("RGB3", (120, 160, 3)),
        ("GREY", (120, 160)),
    ],
)
def test_array_drops_padding_without_a_copy(rig: Rig, camera: Camera, fourcc: str, shape: tuple[int, ...]) -> None:
    plain, padded = take(camera, fourcc), take(rig.open(rig.add(PADDED).nodes[0].path), fourcc)
    assert len(padded.data) > len(plain.data)
    assert plain.array.shape == padded.array.shape == shape
    assert plain.array.tobytes() == padded.array.tobytes() == plain.data
    assert views(plain.array, plain)
    assert views(padded.array, padded) == (fourcc != "YU12")
    assert all(views(channel, padded) for channel in padded.channels().values())


@pytest.mark.v4l2d({"profile": "vivid-mplane", "source": {"pattern": "bars"}}, clock="unpaced")
def test_every_format_of_vivid(camera: Camera) -> None:
    converted = set()
    for fourcc in camera.formats():
        frame = take(camera, fourcc)
        assert frame.array.shape[1] == frame.format.pix.width
        try:
            rgb = frame.rgb()
        except ValueError as error:
            assert "no byte for each sample" in str(error)  # noqa: PT017
            continue
        converted.add(fourcc)
        assert fourcc == "GREY" or distance_from_bars(rgb) <= 2, fourcc
    assert {"VYUY", "NV21", "NV24", "422P", "XR24", "AYUV", "NM12", "YM12"} < converted


@pytest.mark.v4l2d({"profile": "vivid", "source": {"pattern": "bars"}}, clock="unpaced")
@pytest.mark.parametrize("encoding", [1, 2, 6, 8])
@pytest.mark.parametrize("quantization", [1, 2])
@pytest.mark.parametrize("fourcc", ["YUYV", "RGB3"])
def test_matrix_and_range(camera: Camera, fourcc: str, encoding: int, quantization: int) -> None:
    # Without a colorspace, Linux ignores the other colour fields.
    colours = {"colorspace": 8, "ycbcr_encoding": encoding, "quantization": quantization}
    pix = {"pixel_format": fourcc, "flags": 2, **colours}
    camera.ioctl("S_FMT", format={"type": camera.type, "pix": pix})
    [frame] = camera.frames(1)
    assert frame.format.pix.quantization == quantization
    assert fourcc == "RGB3" or frame.format.pix.ycbcr_encoding == encoding
    assert distance_from_bars(frame.rgb()) <= 2


def test_grey_spans_black_to_white(camera: Camera) -> None:
    assert take(camera, "GREY").rgb()[0, [10, 150]].tolist() == [[255] * 3, [0] * 3]


@pytest.mark.v4l2d({**PLAIN, "quirks": {"jpeg": {"huffmanTables": False, "strayBytes": 2}}}, clock="unpaced")
def test_jpeg_without_tables(camera: Camera) -> None:
    assert distance_from_bars(take(camera, "MJPG").rgb()) <= 12


@pytest.mark.parametrize("fault", ["short", "empty"])
@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "MJPG"])
def test_damaged_frame(rig: Rig, camera: Camera, fourcc: str, fault: str) -> None:
    rig.add_fault({"frame": fault})
    frame = take(camera, fourcc)
    assert frame.error == (fault == "empty")
    with pytest.raises(ValueError, match=r"cut short|not a whole JPEG"):
        frame.rgb()


def test_capture_joins_chunks(v4l2d_client: Client) -> None:
    [frame] = v4l2d_client.capture("webcam", 1, width=3840, height=2160, pixel_format="NV12", unpaced=True)
    assert len(frame.data) == 3840 * 2160 * 3 // 2


@plain_and_padded
@pytest.mark.parametrize("fourcc", WEBCAM_FORMATS)
def test_video_capture_reads_bgr(rig: Rig, device: dict[str, Any], fourcc: str) -> None:
    code = int.from_bytes(fourcc.encode(), "little")
    with VideoCapture(rig.add(device).nodes[0].path, 0, [FOURCC, code, WIDTH, 160, HEIGHT, 120], rig=rig) as capture:
        ok, image = capture.read()
        assert (ok, image.shape, capture.get(FOURCC)) == (True, (120, 160, 3), code)
        assert distance_from_bars(image[..., ::-1]) <= (12 if fourcc == "MJPG" else 2)
        assert capture.read(image)[1] is image


def test_video_capture_properties(rig: Rig) -> None:
    with VideoCapture(0, rig=rig) as capture:
        assert capture.read()[1].shape == (480, 640, 3)
        wishes = {FPS: 15, WIDTH: 1280, HEIGHT: 720, BRIGHTNESS: 200, BUFFERSIZE: 2, CONVERT_RGB: 0}
        wishes[FOURCC] = int.from_bytes(b"YUYV", "little")
        assert all(capture.set(*wish) for wish in wishes.items())
        assert capture.read()[1].shape == (720, 1280, 2)
        assert not any(capture.set(*wish) for wish in [(999, 1), (WIDTH, -1), (FOURCC, 1), (FPS, float("nan"))])
        assert {name: capture.get(name) for name in wishes} == wishes
        assert capture.get(999) == -1
    assert (capture.isOpened(), capture.read(), rig.state().info.handles) == (False, (False, None), 0)


def test_video_capture_failures(rig: Rig) -> None:
    missing = VideoCapture(7, rig=rig)
    assert (missing.isOpened(), missing.read()) == (False, (False, None))
    assert isinstance(missing.error, FileNotFoundError)

    capture = VideoCapture(0, rig=rig)
    assert not VideoCapture(0, rig=rig).isOpened()
    assert capture.set(FOURCC, int.from_bytes(b"MJPG", "little"))
    rig.add_fault({"frame": "empty", "afterFrames": 1, "times": 1})
    with pytest.raises(ValueError, match="the JPEG frame is empty"):
        capture.read()
    assert capture.read()[0]
    rig.unplug()
    assert capture.read() == (False, None)
    assert "ENODEV" in str(capture.error)


def test_video_capture_takes_the_rig_of_the_test(rig: Rig) -> None:
    with VideoCapture(0):
        assert rig.state().info.handles == 1


def test_video_capture_prefers_a_rig_that_the_test_names(
    rig: Rig, v4l2d_client: Client, monkeypatch: pytest.MonkeyPatch
) -> None:
    with v4l2d_client.create_rig({"devices": [PLAIN]}) as other:
        for name, value in other.env.items():
            monkeypatch.setenv(name, value)
        with VideoCapture(0):
            assert (rig.state().info.handles, other.state().info.handles) == (0, 1)
