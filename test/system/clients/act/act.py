"""Rings the bell of the first device, and prints the count that the action returns, or the error."""

import v4l2d

with v4l2d.Client() as client:
    try:
        print(client.rig().act("ring", {"times": 2})["rings"])
    except v4l2d.TransportError as error:
        print(error)
