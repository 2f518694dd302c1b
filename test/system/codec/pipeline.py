"""Does to a GStreamer pipeline what gst-launch cannot.

pipeline.py PIPELINE seek SECOND...   plays it to its end from each of these in turn
pipeline.py PIPELINE key FRAME        asks the element `encoder` for a key frame there
"""

import itertools
import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

Gst.init(None)
pipeline = Gst.parse_launch(sys.argv[1])
counter = itertools.count()


def play():
    pipeline.set_state(Gst.State.PLAYING)
    message = pipeline.get_bus().timed_pop_filtered(Gst.CLOCK_TIME_NONE, Gst.MessageType.EOS | Gst.MessageType.ERROR)
    if message.type == Gst.MessageType.ERROR:
        sys.exit(str(message.parse_error()))


def before_frame(pad, _):
    if next(counter) == int(sys.argv[3]):
        # GStreamer 1.22 does not pass a force-key-unit event on to the device.
        pad.get_parent().set_property("extra-controls", Gst.Structure.new_from_string("c, force_key_frame=1"))
    return Gst.PadProbeReturn.OK


if sys.argv[2] == "key":
    pipeline.get_by_name("encoder").get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, before_frame)
    play()
else:
    pipeline.set_state(Gst.State.PAUSED)
    for second in sys.argv[3:]:
        pipeline.get_state(Gst.CLOCK_TIME_NONE)
        flags = Gst.SeekFlags.FLUSH | Gst.SeekFlags.ACCURATE
        if not pipeline.seek_simple(Gst.Format.TIME, flags, int(float(second) * Gst.SECOND)):
            sys.exit("the seek failed")
        play()
pipeline.set_state(Gst.State.NULL)
