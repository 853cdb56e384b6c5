"""Getting to the prompt of a board that may be busy, booting, asleep or off the USB bus."""

import time
from collections.abc import Callable

from lazynode_hil.link.wire import PortLostError, StalledError, Wire

PRESS_RESET = "tap its RESET button (EN on some boards), and leave BOOT alone"

_CTRL_B, _CTRL_C = b"\x02", b"\x03"
_KEY_S = 0.05
# Shares of the endpoint's timeout, which is 10 s for a real board and far more for an emulator.
_TIDYING, _REPEATING, _RESETTING, _ASKING, _GIVING_UP = 0.04, 0.01, 0.2, 0.6, 3.0


def interrupt(wire: Wire, until: float) -> bool:
    """Stop the program or clear the line, and leave raw mode. True once the prompt shows."""
    # A second Ctrl-C would break into the handler of the first, in which a live node saves.
    share = _TIDYING
    while True:
        repeat_at = min(until, time.monotonic() + share * wire.endpoint.timeout_s)
        # On USB, Ctrl-C discards what was sent along with it.
        for key in (_CTRL_C, _CTRL_B):
            wire.send(key)
            sent_at = time.monotonic()
            while time.monotonic() < sent_at + _KEY_S:
                wire.receive()
        while not wire.at_prompt and time.monotonic() < repeat_at:
            wire.receive()
        if wire.at_prompt or time.monotonic() >= until:
            return wire.at_prompt
        share = _REPEATING


def reach_prompt(wire: Wire, say: Callable[[str], None] = lambda _: None) -> bool:
    """Try Ctrl-C, then the reset line, and then a person's finger. False if the port stays silent.

    A port that goes away is waited for, and it is a LinkError if it stays away.
    """
    start, timeout_s = time.monotonic(), wire.endpoint.timeout_s
    deadline = start + _GIVING_UP * timeout_s
    if _insist(wire, start + _RESETTING * timeout_s):
        return True
    # A reset costs a sleeping node its clock, so it is not the first thing tried.
    wire.pulse_reset()
    if _insist(wire, start + _ASKING * timeout_s):
        return True
    if wire.chatter.is_blank:
        return False
    say(f"{wire.endpoint.label} is silent, and may be asleep: {PRESS_RESET}")
    if _insist(wire, deadline):
        return True
    if wire.is_lost:
        wire.reopen(deadline)
    return False


def _insist(wire: Wire, until: float) -> bool:
    while time.monotonic() < until:
        try:
            if wire.is_lost:
                wire.await_port(until)
            elif interrupt(wire, until):
                return True
        except PortLostError:
            wire.close()
        except StalledError:
            # A chip's own USB port takes nothing while the chip sleeps, or has no program.
            continue
    return False
