import io
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray
from PIL import Image

from v4l2d import Camera, ErrnoError, Frame, Rig

pytestmark = pytest.mark.v4l2d("webcam", "webcam", clock="unpaced")

RED, GREEN, BLUE, WHITE, BLACK = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255] * 3, [0] * 3
QUARTERS = np.array([[RED, GREEN], [BLUE, WHITE]], np.uint8).repeat(240, 0).repeat(320, 1)
GREYS = np.array([[0, 80], [160, 255]], np.uint8).repeat(240, 0).repeat(320, 1)
ALPHA = np.array([[255, 255], [255, 0]], np.uint8).repeat(240, 0).repeat(320, 1)


def quarters(rgb: NDArray[Any]) -> list[list[int]]:
    height, width, _ = rgb.shape
    return [rgb[y * height // 8, x * width // 8].tolist() for y in (2, 5) for x in (2, 6)]


def seen(camera: Camera) -> list[list[int]]:
    camera.set_format(640, 480, "RGB3")
    [frame] = camera.frames(1)
    return quarters(frame.rgb())


def png(array: NDArray[Any]) -> bytes:
    Image.fromarray(array).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def photo_on_its_side() -> Image.Image:
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(QUARTERS)).save(file := io.BytesIO(), "PNG", exif=exif)
    return Image.open(file)


@pytest.mark.parametrize(
    ("picture", "keywords"),
    [
        pytest.param(photo_on_its_side(), {}, id="PIL with EXIF"),
        pytest.param(QUARTERS, {}, id="RGB"),
        pytest.param(QUARTERS[..., ::-1], {"order": "BGR"}, id="BGR view"),
        pytest.param(np.dstack([QUARTERS[..., ::-1], ALPHA | 255]), {"order": "BGR"}, id="opaque BGRA"),
        pytest.param(np.asfortranarray(QUARTERS), {}, id="by columns"),
        pytest.param(QUARTERS[::4, ::4], {}, id="strided"),
        pytest.param(png(QUARTERS), {}, id="bytes"),
        pytest.param(memoryview(png(QUARTERS)), {}, id="memoryview"),
        pytest.param(Image.fromarray(QUARTERS), {}, id="PIL"),
        pytest.param(Image.fromarray(QUARTERS).quantize(4), {}, id="palette"),
        pytest.param(QUARTERS.repeat(2, 0).repeat(2, 1), {}, id="several uploads"),
    ],
)
def test_colours(rig: Rig, camera: Camera, picture: Any, keywords: dict[str, Any]) -> None:
    assert rig.show(picture, **keywords) == 0
    assert seen(camera) == [RED, GREEN, BLUE, WHITE]


@pytest.mark.parametrize(
    ("picture", "order"),
    [
        (np.dstack([QUARTERS, ALPHA]), "RGB"),
        (np.dstack([QUARTERS[..., ::-1], ALPHA]), "BGR"),
        (Image.fromarray(np.dstack([QUARTERS, ALPHA])), None),
    ],
)
def test_transparent_parts_show_the_background(rig: Rig, camera: Camera, picture: Any, order: Any) -> None:
    rig.show(picture, order=order, background="#ff00ff")
    assert seen(camera) == [RED, GREEN, BLUE, [255, 0, 255]]


@pytest.mark.parametrize(
    "picture",
    [GREYS, GREYS[..., None], (GREYS.astype(np.uint16) << 8).astype(">u2"), Image.fromarray(GREYS * np.uint16(257))],
)
def test_grey(rig: Rig, camera: Camera, picture: Any) -> None:
    rig.show(picture)
    assert np.abs(np.array(seen(camera)) - [[0], [80], [160], [255]]).max() <= 1


def test_paths_keywords_and_devices(rig: Rig, camera: Camera, tmp_path: Path) -> None:
    (path := tmp_path / "wide one.png").write_bytes(png(QUARTERS[180:300]))
    rig.show(path)
    assert seen(camera)[:2] == [BLACK, BLACK]
    rig.show({"file": str(path), "fit": "contain"}, fit="stretch")
    rig.show(pattern="blue", device="/dev/video2", fit=None)
    assert (seen(camera), seen(other := rig.open("/dev/video2"))) == ([RED, GREEN, BLUE, WHITE], [BLUE] * 4)
    rig.show(next(camera.frames(1)), device="/dev/video2")
    assert seen(other) == [RED, GREEN, BLUE, WHITE]


@pytest.mark.v4l2d(clock="manual")
@pytest.mark.parametrize("time", [0.2, np.float32(0.2), timedelta(milliseconds=200), "200ms"])
def test_slides_and_the_first_sequence(rig: Rig, camera: Camera, tmp_path: Path, time: Any) -> None:
    for name, colour in {"red.png": RED, "blue.png": BLUE}.items():
        (tmp_path / name).write_bytes(png(np.full((3, 4, 3), colour, np.uint8)))
    camera.start(width=160, height=120, pixel_format="RGB3", buffers=16)
    rig.advance(0.07)
    slides: list[Any] = [{"file": tmp_path / "red.png", "duration": time}, tmp_path / "blue.png"]
    assert rig.show(slides, start=0.09) == 2
    rig.advance(0.25)
    assert [quarters(frame.rgb())[0] for frame in camera.frames(8)][2:] == [RED] * 4 + [BLUE] * 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rig: rig.show(), "needs a picture"),
        (lambda rig: rig.show(7), "not this int"),
        (lambda rig: rig.show([QUARTERS]), "not this list"),
        (lambda rig: rig.show(QUARTERS / 255), "float64 of shape"),
        (lambda rig: rig.show(QUARTERS[..., :2]), r"shape \(480, 640, 2\)"),
        (lambda rig: rig.show(QUARTERS[:0]), r"shape \(0, 640, 3\)"),
        (lambda rig: rig.show(QUARTERS, order="GBR"), "expected 'RGB' or 'BGR'"),
        (lambda rig: rig.show("a.png", order="BGR"), "only for a NumPy array"),
        (lambda rig: rig.show("a.png", file="b.png"), "not both"),
        (lambda rig: rig.show(QUARTERS, qr="x"), "not both"),
        (lambda rig: rig.show("missing.png"), "missing.png"),
        (lambda rig: rig.show(b"no picture"), "the picture"),
        (lambda rig: rig.show(qr="x", fitt=np.zeros(2)), "fitt"),
    ],
)
def test_a_refusal_keeps_the_picture(rig: Rig, camera: Camera, call: Callable[[Rig], int], message: str) -> None:
    rig.show(pattern="green")
    with pytest.raises(ErrnoError, match=message):
        call(rig)
    assert seen(camera) == [GREEN] * 4


@pytest.mark.v4l2d({"profile": {"extends": "loopback", "idle": "none"}}, "webcam", clock="unpaced")
class TestOutput:
    LARGE = QUARTERS.repeat(2, 0).repeat(2, 1)

    @pytest.fixture
    def output(self, rig: Rig, camera: Camera) -> Camera:
        output = rig.open("/dev/video1")
        output.set_format(1280, 960, "RGB3")
        camera.start()
        return output

    def test_write_takes_more_than_one_message_holds(self, camera: Camera, output: Camera) -> None:
        assert output.write(self.LARGE[::-1]) == self.LARGE.size
        assert np.array_equal(camera.dequeue_frame().array, self.LARGE[::-1])

    def test_push_takes_bytes_arrays_and_frames(self, rig: Rig, camera: Camera, output: Camera) -> None:
        rig.show(pattern="blue", device="/dev/video2")
        [captured] = rig.open("/dev/video2").frames(1)
        frames: list[Any] = [self.LARGE.tobytes(), self.LARGE[:, ::-1], captured]
        assert output.push(frames) == 3
        first, second, third = (frame.rgb() for frame in camera.frames(3))
        assert np.array_equal(first, self.LARGE)
        assert np.array_equal(second, self.LARGE[:, ::-1])
        assert np.abs(np.array(quarters(third)) - BLUE).max() <= 2

    def test_push_reports_what_goes_wrong(self, camera: Camera, output: Camera) -> None:
        def frames() -> Iterator[Frame | NDArray[Any]]:
            yield self.LARGE
            raise KeyError("no more")

        with pytest.raises(KeyError, match="no more"):
            output.push(frames())
        assert np.array_equal(camera.dequeue_frame().array, self.LARGE)
        with pytest.raises(ErrnoError, match="iterable of frames"):
            output.push(self.LARGE)
        with pytest.raises(ErrnoError, match="EINVAL"):
            output.push([self.LARGE.repeat(2, 0)])
