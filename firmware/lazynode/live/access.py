"""How a host or a person gets into a live node, and how the node gets back to work."""

import builtins
import select
import sys

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The alias of the watchdog's CTRL register that clears bits, and its ENABLE bit.
_RP2040_WATCHDOG_CLEAR, _RP2350_WATCHDOG_CLEAR, _WATCHDOG_ENABLE = 0x4005B000, 0x400DB000, 1 << 30
_DAY_MS = 86400000
# How long a host, or a person at the prompt, may keep the node from its work without a word.
_SILENCE_MS = 60000

# The two ports differ in these classes' arguments.
_machine: "Any" = machine


def listen(duration_ms: int) -> None:
    """Wait for a host, and serve one that speaks the protocol until it falls silent."""
    console = select.poll()
    console.register(sys.stdin, select.POLLIN)
    if console.poll(duration_ms):
        from lazynode.link.console import attend

        attend(console, duration_ms, _SILENCE_MS)


def stop_at_prompt() -> None:
    """Noise can look like Ctrl-C, so the node goes back to work unless somebody takes over."""
    release_watchdog()
    timer = _machine.Timer(-1 if sys.platform == "rp2" else 0)
    timer.init(mode=timer.ONE_SHOT, period=_SILENCE_MS, callback=lambda _: _machine.reset())
    builtins.stay = timer.deinit  # type: ignore[attr-defined]
    print("The node restarts in a minute, unless you type stay()")


def release_watchdog() -> None:
    """MicroPython cannot stop it, and it would reset the board in the middle of a deployment."""
    if sys.platform == "rp2":
        is_rp2350 = "RP2350" in getattr(sys.implementation, "_machine", "")
        clear = _RP2350_WATCHDOG_CLEAR if is_rp2350 else _RP2040_WATCHDOG_CLEAR
        _machine.mem32[clear] = _WATCHDOG_ENABLE
    else:
        _machine.WDT(timeout=_DAY_MS).feed()
