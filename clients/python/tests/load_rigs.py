"""Loads each rig file that it is given, and prints a line of JSON for it: the cards of its devices, or the error."""

import json
import sys

import v4l2d

with v4l2d.Client() as client:
    for path in sys.argv[1:]:
        try:
            with client.load_rig(path) as rig:
                print(json.dumps([device.card for device in rig.devices()]))
        except OSError as error:
            print(json.dumps(str(error)))
