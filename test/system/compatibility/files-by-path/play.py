"""Prints what play.js gives: the same steps, through the Python client."""

import sys

import v4l2d

with v4l2d.Client() as client, client.load_rig(sys.argv[1]) as rig:
    rig.add({"profile": sys.argv[2]})
    for device in rig.devices():
        for frame in rig.open(device.nodes[0].path).frames(1):
            print(device.card, frame.data[0])
