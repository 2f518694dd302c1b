import errno
import os
import pickle
import select
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest
from PIL import Image

from v4l2d import Camera, Client, ErrnoError, EventType, Rig, Server, Tls, TransportError, VideoCapture, control_id
from v4l2d.v1 import buffer_pb2, file_pb2, lab_pb2, video_pb2

pytestmark = pytest.mark.v4l2d(clock="manual")


def until(check: Callable[[], object]) -> None:
    deadline = time.monotonic() + 15
    while not check():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_errors_are_those_of_python(rig: Rig) -> None:
    camera = rig.open(nonblocking=True)
    camera.start()
    with pytest.raises(BlockingIOError) as caught:
        camera.dequeue_frame()
    copy = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(copy, ErrnoError)
    assert (copy.errno, copy.name, str(copy)) == (errno.EAGAIN, "EAGAIN", str(caught.value))


def test_errors_carry_reason_and_detail(rig: Rig, camera: Camera) -> None:
    with pytest.raises(ErrnoError) as caught:
        camera.ioctl("VIDIOC_TRY_EXT_CTRLS", controls=[{"id": control_id("hue")}, {"id": control_id("gamma")}])
    assert caught.value.detail.error_index == 1
    fault = rig.add_fault("{ioctl: STREAMON, errno: ENOSPC}")
    with pytest.raises(ErrnoError) as caught:
        camera.start()
    assert (caught.value.reason, rig.faults()[0].hits) == ("FAULT", 1)
    rig.remove_fault(fault.id)
    rig.open().start()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda camera: camera.set_control("brightnes", 1), "did you mean brightness"),
        (lambda camera: camera.set_format(pixel_format="H265"), "it has YUYV, NV12"),
        (lambda camera: camera.start(fps="fast"), "not a frame rate"),
        (lambda camera: camera.read(timeout=-1), "not a timeout"),
        (lambda camera: camera.ioctl("S_NOTHING"), "ENOTTY"),
    ],
)
def test_bad_arguments(camera: Camera, call: Callable[[Camera], object], message: str) -> None:
    with pytest.raises(ErrnoError, match=message):
        call(camera)


def test_stubs_fill_in_tokens(rig: Rig, camera: Camera) -> None:
    request = video_pb2.QueryCapabilitiesRequest()
    assert camera.rpc.video.QueryCapabilities(request).driver == "uvcvideo"
    assert request == video_pb2.QueryCapabilitiesRequest()
    rig.rpc.lab.Suspend(lab_pb2.SuspendRequest())
    assert rig.devices()[0].suspended
    assert "QUERYCAP" in [entry.call for entry in rig.trace()]


@pytest.mark.parametrize("fps", ["30000/1001", 30000 / 1001, Fraction(30000, 1001)])
def test_frame_rate(camera: Camera, fps: float) -> None:
    assert camera.set_frame_rate(fps) == Fraction(30000, 1001)


@pytest.mark.parametrize("wait", [Camera.dequeue_frame, lambda camera: next(camera.frames())])
def test_interrupt_loses_no_buffer(rig: Rig, camera: Camera, wait: Callable[[Camera], object]) -> None:
    def waiting() -> bool:
        return "DQBUF" in rig.state().nodes[0].handles[0].calls

    camera.start()
    with ThreadPoolExecutor() as pool:
        result = pool.submit(wait, camera)
        until(waiting)
        camera.interrupt()
        assert isinstance(result.exception(), InterruptedError)
    until(lambda: not waiting())
    assert camera.poll(select.POLLIN, timeout=0) == 0
    rig.advance(0.04)
    assert camera.dequeue_frame().sequence == 0


def test_interrupt_ends_a_stream_that_is_opening(camera: Camera, monkeypatch: pytest.MonkeyPatch) -> None:
    stream_frames: Callable[..., object] = camera.rpc.video.StreamFrames

    def interrupted_at_once(request: object) -> object:
        replies = stream_frames(request)
        camera.interrupt()
        return replies

    monkeypatch.setattr(camera.rpc.video, "StreamFrames", interrupted_at_once)
    with pytest.raises(InterruptedError):
        next(camera.frames())


@pytest.mark.v4l2d("minimal", clock="unpaced")
def test_leaving_the_loop_frees_the_queue(rig: Rig, camera: Camera) -> None:
    for _ in camera.frames():
        assert rig.state().nodes[0].queues[0].streaming
        break
    assert len(rig.open().read()) == camera.get_format().size_image


def test_events_end_at_an_unplug(rig: Rig, camera: Camera) -> None:
    camera.subscribe(EventType.CTRL, "contrast")
    rig.open().set_control("Contrast", 7)
    events, devices = camera.events(), rig.watch_devices()
    assert (next(events).control.value, len(next(devices))) == (7, 1)
    rig.unplug()
    with pytest.raises(OSError, match="ENODEV"):
        next(events)
    assert next(devices) == []
    assert rig.plug().profile == "webcam"


@pytest.mark.v4l2d("isp")
def test_media_controller(rig: Rig) -> None:
    def enabled() -> int:
        return sum(link.flags & 1 for link in media.topology().links)

    media = rig.open("/dev/media0")
    before = enabled()
    media.setup_link(("Debayer A", 1), ("Scaler", 0), enabled=False)
    media.setup_link(("Sensor A", 0), ("Debayer A", 0))
    assert enabled() == before - 1
    with pytest.raises(OSError, match="no entity 'Sensor C'"):
        media.setup_link(("Sensor C", 0), ("Scaler", 0))


@pytest.mark.v4l2d("vivid")
def test_adopts_a_request(rig: Rig) -> None:
    media = rig.open("/dev/media0")
    with media.adopt(media.ioctl("MEDIA_IOC_REQUEST_ALLOC").request) as request, pytest.raises(FileNotFoundError):
        request.ioctl("MEDIA_REQUEST_IOC_QUEUE")


@pytest.mark.v4l2d("loopback", clock="unpaced")
def test_stubs_take_a_stream_of_requests(rig: Rig) -> None:
    output = rig.open("/dev/video1")
    chunk = buffer_pb2.FrameChunk(data=bytes(output.get_format().size_image), last=True)
    assert output.rpc.video.PushFrames(iter([video_pb2.PushFramesRequest(chunk=chunk)] * 2)).frames == 2


def test_stubs_carry_calls_on_a_stream(camera: Camera) -> None:
    request = video_pb2.QueryCapabilitiesRequest(handle=camera.token).SerializeToString()
    call = file_pb2.CallsRequest(call=1, method="/v4l2d.v1.VideoService/QueryCapabilities", request=request)
    _, answer = camera.rpc.file.Calls(iter([call]))
    assert video_pb2.QueryCapabilitiesResponse.FromString(answer.response).driver == "uvcvideo"
    with pytest.raises(ErrnoError, match="EINVAL"):
        list(camera.rpc.file.Calls(iter([file_pb2.CallsRequest(call=0)])))


def test_a_dropped_handle_closes_and_an_open_one_keeps_its_rig(v4l2d_client: Client, rig: Rig) -> None:
    rig.open()
    until(lambda: rig.state().info.handles == 0)
    camera = v4l2d_client.create_rig("{clock: unpaced, devices: [{profile: minimal}]}").open()
    assert len(list(camera.frames(2))) == 2


def test_closing_the_client_deletes_its_rigs(v4l2d_client: Client) -> None:
    def gone() -> bool:
        return all(info.name != "orphan" for info in v4l2d_client.rpc.lab.ListRigs(lab_pb2.ListRigsRequest()).rigs)

    with Client(v4l2d_client.address) as client:
        rig = client.create_rig("{name: orphan, devices: [{profile: minimal}]}")
        camera = rig.open()
        assert not gone()
    until(gone)
    with pytest.raises(TransportError, match="closed"):
        camera.get_format()
    camera.close()
    rig.delete()


@pytest.mark.parametrize(
    ("script", "name"),
    [("/opt/record.py", "record.py"), ("/lib/pytest/__main__.py", "pytest"), ("-c", "python"), ("a\udcff", "a?")],
)
def test_says_which_program_made_a_rig(
    v4l2d_client: Client, monkeypatch: pytest.MonkeyPatch, script: str, name: str
) -> None:
    monkeypatch.setattr("sys.argv", [script, "--secret"])
    with v4l2d_client.create_rig("{}") as rig:
        assert rig.state().info.creator == f"{name}[{os.getpid()}]"


def test_sends_the_files_that_a_rig_names(v4l2d_client: Client, tmp_path: Path) -> None:
    (tmp_path / "parts").mkdir()
    # Uncompressed, so that it takes more than one Upload.
    Image.new("RGB", (800, 600), (200, 30, 90)).save(tmp_path / "wall é.png", compress_level=0)
    (tmp_path / "parts/base.yaml").write_text("extends: webcam\ncard: Door\n")
    (tmp_path / "parts/door.yaml").write_text("Extends: base.yaml\n")
    text = "\ufeffclock: unpaced\r\ndevices:\r\n\t- Profile: parts/door.yaml\r\n\t  source: {file: wall é.png}\r\n"
    (tmp_path / "rig.yaml").write_bytes(text.encode())
    described = {"profile": tmp_path / "parts/door.yaml", "source": {"file": tmp_path / "wall é.png"}}
    with v4l2d_client.load_rig(tmp_path / "rig.yaml") as rig:
        rig.add(described)
        for device in rig.devices():
            assert device.card == "Door"
            [frame] = rig.open(device.nodes[0].path).frames(1)
            assert frame.rgb()[100, 100].tolist() == pytest.approx([200, 30, 90], abs=2)


@pytest.mark.v4l2d("webcam", "tv-stick")
def test_actions(rig: Rig) -> None:
    assert [action.name for action in rig.actions()] == ["trigger", "suspend", "resume"]
    assert rig.act("suspend") is None
    assert [device.suspended for device in rig.devices()] == [True, False]
    rig.act("unbind", {"driver": "audio"}, "tv-stick")
    with pytest.raises(ErrnoError, match='"audio" is not bound'):
        rig.act("activate", "driver: audio", "tv-stick")
    with pytest.raises(ErrnoError, match='did you mean "frames"'):
        rig.act("trigger", {"frame": 1})


def test_lists_every_mistake_of_a_rig(v4l2d_client: Client) -> None:
    with pytest.raises(ErrnoError, match=r"(?s)wrong0\b.*wrong24"):
        v4l2d_client.create_rig({"devices": [{"profile": f"wrong{number}"} for number in range(25)]})


def test_bad_settings(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    (tmp_path / "ca").write_text("nothing")
    with pytest.raises(ValueError, match="not a PEM file"):
        Client(tls=Tls(ca=tmp_path / "ca"))
    with pytest.raises(ValueError, match="both cert and key"):
        Client(tls=Tls(cert="a"))
    with pytest.raises(ValueError, match="printable"):
        Client(token="two words")
    monkeypatch.setenv("V4L2D_TLS", "maybe")
    with pytest.raises(ValueError, match="expected 1 or 0"):
        Client()


def test_server(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("V4L2D_LAB_TOKEN", "for-another-server")
    with Server() as server:
        camera = server.client().open()
    with pytest.raises(TransportError, match=f"cannot reach the server at {server.address}"):
        camera.get_format()
    with pytest.raises(OSError, match=r"did not start.*missing\.yaml"):
        Server("missing.yaml")
    monkeypatch.setenv("V4L2D_COMMAND", "no-such-v4l2d")
    with pytest.raises(FileNotFoundError, match="set V4L2D_SERVER"):
        Server()


@pytest.mark.v4l2d("isp")
def test_video_capture_keeps_the_format_of_a_pipeline(rig: Rig) -> None:
    before = rig.open("/dev/video2").get_format()
    assert VideoCapture(2, rig=rig).isOpened()
    assert rig.open("/dev/video2").get_format() == before
