"""See ../tenants.js."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import v4l2d

SMALL = {"width": 160, "height": 120, "pixel_format": "YUYV"}
client = v4l2d.Client()
rig = client.load_rig(sys.argv[1])
steady, stalled, spare = (rig.open(f"/dev/video{number}") for number in (0, 2, 4))
stalled.start(**SMALL)
steady.subscribe(v4l2d.EventType.CTRL, "brightness")


def say(line):
    os.write(1, f"{line}\n".encode())


def frames():
    steady.start(**SMALL)
    for frame in steady.frames():
        say(f"frame {frame.sequence} {len(frame.data)}")


def capture():
    for frame in client.capture("webcam", **SMALL):
        say(f"captured {frame.sequence}")


def watch():
    for devices in rig.watch_devices():
        say(f"devices {len(devices)}")


def events():
    for event in steady.events():
        say(f"event {event.control.value}")


def calls(count):
    with ThreadPoolExecutor(10) as pool:
        list(pool.map(spare.get_control, ["brightness"] * int(count)))


def take(count):
    spare.set_format(**SMALL)
    return len({frame.sequence for frame in spare.frames(int(count))})


tasks = {
    **{task.__name__: task for task in (frames, capture, watch, events, calls, take)},
    "dequeue": lambda: stalled.dequeue_frame().sequence,
    "set": lambda value: spare.set_control("brightness", int(value)),
    "show": lambda path: rig.show(path, device="spare"),
    "push": lambda: rig.open("/dev/video7").push([bytes(640 * 480 * 2)] * 4),
    "drop": lambda: rig.open("/dev/video4", label="dropped").id,
    "delete": rig.delete,
}


def run(name, *arguments):
    try:
        result = tasks[name](*arguments)
        say(f"done {name} {'' if result is None else result}")
    except OSError as error:
        say(f"failed {name} {error}")


say(f"rig {rig.token}")
for line in sys.stdin:
    threading.Thread(target=run, args=line.split(), daemon=True).start()
client.close()
