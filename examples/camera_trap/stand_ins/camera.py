"""What a rehearsal imports in place of the camera's driver."""

import os

import rehearsal


def capture() -> bytes:
    # An estimate: a small camera draws 120 mA while it starts, exposes and compresses.
    rehearsal.draw(0.5, 1.5)
    return os.urandom(30_000)
