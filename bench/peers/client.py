"""Our Python client, or the bare generated stubs, doing one piece of work over and over. It prints how often a second.

client.py ours|bare frames|calls ADDRESS SECONDS
"""

import sys
import time
from collections.abc import Callable, Generator
from contextlib import closing

import grpc

import v4l2d
from v4l2d.v1 import capture_pb2, capture_pb2_grpc, common_pb2, file_pb2, file_pb2_grpc, video_pb2, video_pb2_grpc

WARM_UP = 0.5
WIDTH, HEIGHT = 1920, 1080
CHUNK_SIZE = (4 << 20) - 4096
"""A frame comes in one message, which suits the stubs best."""

Results = Generator[bool, None, None]
"""Each step does the work once, and says whether its result is right."""


def our_frames(address: str) -> Results:
    with v4l2d.Client(address) as client:
        for frame in client.capture("webcam", width=WIDTH, height=HEIGHT, pixel_format="YUYV", unpaced=True):
            yield len(frame.data) == WIDTH * HEIGHT * 2


def bare_frames(address: str) -> Results:
    request = capture_pb2.CaptureRequest(
        profile="webcam", width=WIDTH, height=HEIGHT, pixel_format="YUYV", unpaced=True, chunk_size=CHUNK_SIZE
    )
    with grpc.insecure_channel(address) as channel:
        for reply in capture_pb2_grpc.CaptureServiceStub(channel).Capture(request):
            yield len(reply.chunk.data) == WIDTH * HEIGHT * 2


def our_calls(address: str) -> Results:
    with v4l2d.Client(address) as client, client.open() as camera:
        while True:
            yield camera.get_format().width > 0


def bare_calls(address: str) -> Results:
    with grpc.insecure_channel(address) as channel:
        handle = file_pb2_grpc.FileServiceStub(channel).Open(file_pb2.OpenRequest(path="/dev/video0")).handle
        video = video_pb2_grpc.VideoServiceStub(channel)
        while True:
            request = video_pb2.GetFormatRequest(handle=handle, type=common_pb2.BUFFER_TYPE_VIDEO_CAPTURE)
            yield video.GetFormat(request).format.pix.width > 0


def rate(results: Results, seconds: float) -> float:
    start = time.monotonic()
    for count, is_right in enumerate(results, 1):
        if not is_right:
            sys.exit("a result is wrong")
        if (elapsed := time.monotonic() - start) >= seconds:
            return count / elapsed
    sys.exit("the results ended early")


WORK: dict[tuple[str, str], Callable[[str], Results]] = {
    ("ours", "frames"): our_frames,
    ("bare", "frames"): bare_frames,
    ("ours", "calls"): our_calls,
    ("bare", "calls"): bare_calls,
}

if __name__ == "__main__":
    who, work, address, seconds = sys.argv[1:]
    with closing(WORK[who, work](address)) as results:
        next(results)
        rate(results, WARM_UP)
        print(rate(results, float(seconds)))
