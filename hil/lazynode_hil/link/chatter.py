"""What a board prints outside frames: boot banners, prompts and tracebacks."""

from collections import deque

PROMPT = b">>> "
_TRACEBACK = "Traceback (most recent call last)"
_KEPT_LINES = 60
_QUOTED_CHARACTERS = 200


class Chatter:
    def __init__(self) -> None:
        self._lines: deque[str] = deque(maxlen=_KEPT_LINES)
        self._frame: str | None = None
        # The last traceback's exception, and where it was raised.
        self.exception: str | None = None
        self.saw_prompt = False

    def add(self, line: bytes) -> None:
        text = line.decode(errors="replace").rstrip()[:_QUOTED_CHARACTERS]
        self._lines.append(text)
        if _TRACEBACK in text:
            self._frame = ""
        elif self._frame is not None:
            if text.startswith("  File "):
                self._frame = f" ({text.strip()})"
            elif not text.startswith(" "):
                self.exception, self._frame = text + self._frame, None

    def clear(self) -> None:
        self._lines.clear()
        self._frame = self.exception = None
        self.saw_prompt = False

    @property
    def crashed(self) -> bool:
        return self.exception is not None and not self.interrupted

    @property
    def interrupted(self) -> bool:
        return self.exception is not None and self.exception.startswith("KeyboardInterrupt")

    @property
    def is_blank(self) -> bool:
        """An ESP32's ROM has found no program."""
        return any("invalid header" in line for line in self._lines)

    def diagnosis(self) -> str | None:
        if self.exception and "no module named 'lazynode'" in self.exception.lower():
            return "runs MicroPython without the firmware; install it with `lazynode flash`"
        if self.crashed:
            return f"crashed: {self.exception}"
        text = "\n".join(self._lines)
        if "waiting for download" in text:
            return "is waiting in its bootloader; release BOOT and press reset"
        if "Brownout detector" in text:
            return "browned out; give it a stronger supply or a shorter cable"
        if self.is_blank:
            return "has no MicroPython; install it with `lazynode flash`"
        return None
