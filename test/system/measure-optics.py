"""Measurements for optics.test.js. Arguments: a function's name, and the command that runs v4l2d."""

import json
import subprocess
import sys

import cv2
import numpy as np

CORNERS = (9, 6)
SQUARE = 0.025
MANUAL_EXPOSURE = 1
# OpenCV queues four buffers, and one more frame may be under way.
STALE_FRAMES = 5


def camera(index=0):
    return cv2.VideoCapture(index, cv2.CAP_V4L2)


def fresh(capture):
    for _ in range(STALE_FRAMES):
        assert capture.grab()
    return cv2.cvtColor(capture.read()[1], cv2.COLOR_BGR2GRAY)


def decode():
    texts = []
    for width, height in [(640, 480), (1280, 720)]:
        capture = camera()
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, width)
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
        # Debian builds OpenCV without its QR decoder.
        png = cv2.imencode(".png", capture.read()[1])[1].tobytes()
        texts.append(
            subprocess.check_output(["zbarimg", "--quiet", "--raw", "--nodbus", "-"], input=png).decode().strip()
        )
        capture.release()
    return texts


def simultaneous(captures):
    """A new frame of each camera, with one timestamp."""
    for _ in range(STALE_FRAMES + 1):
        for capture in captures:
            assert capture.grab()
    for _ in range(60):
        times = [capture.get(cv2.CAP_PROP_POS_MSEC) for capture in captures]
        if len(set(times)) == 1:
            return [cv2.cvtColor(capture.retrieve()[1], cv2.COLOR_BGR2GRAY) for capture in captures]
        captures[np.argmin(times)].grab()
    raise AssertionError("the cameras share no timestamp")


def corners_in(picture):
    found, corners = cv2.findChessboardCorners(picture, CORNERS)
    assert found
    return cv2.cornerSubPix(picture, corners, (5, 5), (-1, -1), (cv2.TERM_CRITERIA_COUNT, 30, 0))


def calibrate():
    captures = [camera(0), camera(2)]
    views = []
    for pose in range(15):
        turn = pose * 2.4
        position = [0.03 + 0.07 * np.cos(turn), 0.07 * np.sin(turn), 0.46 + 0.02 * (pose % 3)]
        rotation = [28 * np.cos(pose), 28 * np.sin(pose), 8 * (pose % 3 - 1)]
        flags = ["--position", ",".join(map(str, position)), "--rotation", ",".join(map(str, rotation))]
        subprocess.run([*sys.argv[2:], "show", *flags], check=True, stdout=subprocess.DEVNULL)
        views.append([corners_in(picture) for picture in simultaneous(captures)])

    board = np.zeros((CORNERS[0] * CORNERS[1], 3), np.float32)
    board[:, :2] = np.mgrid[: CORNERS[0], : CORNERS[1]].T.reshape(-1, 2) * SQUARE
    boards, seen = [board] * len(views), list(zip(*views, strict=True))
    lenses = [cv2.calibrateCamera(boards, points, (640, 480), None, None)[1:3] for points in seen]
    translation = cv2.stereoCalibrate(boards, *seen, *lenses[0], *lenses[1], (640, 480))[6]
    return {
        "cameras": [{"fx": k[0, 0], "fy": k[1, 1], "cx": k[0, 2], "cy": k[1, 2], "k1": d[0, 0]} for k, d in lenses],
        "translation": translation.ravel().tolist(),
    }


def expose():
    capture = camera()
    assert capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, MANUAL_EXPOSURE)
    levels = []
    for time in [6, 12, 24, 48, 96]:
        assert capture.set(cv2.CAP_PROP_EXPOSURE, time)
        grey_ramp = fresh(capture)[:100] / 255
        levels.append(np.where(grey_ramp <= 0.04045, grey_ramp / 12.92, ((grey_ramp + 0.055) / 1.055) ** 2.4).mean())
    return levels


def converge():
    capture = camera()
    assert capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, MANUAL_EXPOSURE)
    time, steps = 300.0, []
    for _ in range(15):
        assert capture.set(cv2.CAP_PROP_EXPOSURE, round(time))
        steps.append({"time": time, "mean": fresh(capture).mean()})
        time *= 110 / steps[-1]["mean"]
    return steps


def sweep():
    capture = camera()
    assert capture.set(cv2.CAP_PROP_AUTOFOCUS, 0)
    sharpness = []
    for focus in range(0, 251, 5):
        assert capture.set(cv2.CAP_PROP_FOCUS, focus)
        sharpness.append(cv2.Laplacian(fresh(capture), cv2.CV_64F).var())
    return sharpness


print(json.dumps(globals()[sys.argv[1]]()))
