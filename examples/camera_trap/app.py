"""Takes a picture whenever a motion sensor on GPIO 13 wakes the board.

`camera` is your camera's driver. Name it under `files` in node.json, and `flash` installs it.
"""

import esp32
import machine

esp32.wake_on_ext0(machine.Pin(13, machine.Pin.IN), esp32.WAKEUP_ANY_HIGH)


def read() -> "bytes | None":
    if machine.wake_reason() != machine.EXT0_WAKE:
        return None
    import camera

    return camera.capture()
