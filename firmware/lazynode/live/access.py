"""How a host or a person gets into a live node, and how the node gets back to work."""

import builtins
import select
import sys
import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The alias of the watchdog's CTRL register that clears bits, and its ENABLE bit.
_RP2040_WATCHDOG_CLEAR, _RP2350_WATCHDOG_CLEAR, _WATCHDOG_ENABLE = 0x4005B000, 0x400DB000, 1 << 30
_DAY_MS = 86400000
# How long a host, or a person at the prompt, may keep the node from its work without a word.
_SILENCE_MS = 60000
# Once a byte has come, even the shortest window leaves time for the rest of a hello.
_HELLO_MS = 1000

# The two ports differ in these classes' arguments.
_machine: "Any" = machine


def listen(duration_ms: int) -> None:
    """Wait for a host, and serve one that speaks the protocol until it falls silent."""
    console = select.poll()
    console.register(sys.stdin, select.POLLIN)
    if not console.poll(duration_ms):
        return
    from lazynode.link.console import reboot
    from lazynode.link.service import Service

    service, since, wait_ms = Service(), time.ticks_ms(), max(duration_ms, _HELLO_MS)
    while (left_ms := wait_ms - time.ticks_diff(time.ticks_ms(), since)) > 0:
        # No read may block, since noise ends in no line feed.
        if console.poll(left_ms) and (reply := service.feed(sys.stdin.buffer.read(1))):
            sys.stdout.buffer.write(reply)
            since, wait_ms = time.ticks_ms(), _SILENCE_MS
            if service.reboot_requested:
                reboot()


def await_tick(left_ms: int) -> None:
    """Stand in for a gating timer whose cut had no effect, and listen meanwhile.

    The node counts each boot as a tick, so a host that comes and goes must not move the next one.
    """
    release_watchdog()
    start = time.ticks_ms()
    while (rest_ms := left_ms - time.ticks_diff(time.ticks_ms(), start)) > 0:
        listen(min(rest_ms, _HELLO_MS))
    _machine.reset()


def stop_at_prompt(error: BaseException) -> None:
    """The node goes back to work unless somebody takes over, since noise can look like Ctrl-C."""
    if not isinstance(error, KeyboardInterrupt):
        # After a crash, it is the watchdog that restarts the node.
        builtins.stay = release_watchdog  # type: ignore[attr-defined]
        return
    timer = _machine.Timer(-1 if sys.platform == "rp2" else 0)
    timer.init(mode=timer.ONE_SHOT, period=_SILENCE_MS, callback=lambda _: _machine.reset())
    builtins.stay = timer.deinit  # type: ignore[attr-defined]
    # Last, so that more noise cannot leave the node with neither.
    release_watchdog()
    print("The node restarts in a minute, unless you type stay()")


def release_watchdog() -> None:
    """MicroPython cannot stop it, and it would reset the board in the middle of a deployment."""
    if sys.platform == "rp2":
        is_rp2350 = "RP2350" in getattr(sys.implementation, "_machine", "")
        clear = _RP2350_WATCHDOG_CLEAR if is_rp2350 else _RP2040_WATCHDOG_CLEAR
        _machine.mem32[clear] = _WATCHDOG_ENABLE
    else:
        _machine.WDT(timeout=_DAY_MS).feed()
