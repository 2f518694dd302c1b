"""Reads a frame from /dev/video0 with the functions of a libc that it has loaded by name."""

import ctypes
import os
import sys

libc = ctypes.CDLL("libc.so.6", use_errno=True)
frame = ctypes.create_string_buffer(1 << 22)
camera = libc.open(b"/dev/video0", os.O_RDONLY)
size = libc.read(camera, frame, len(frame))
if size < 0:
    sys.exit(os.strerror(ctypes.get_errno()))
sys.stdout.buffer.write(frame.raw[:size])
