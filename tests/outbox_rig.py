"""The live node's storage by itself, on any filesystem, with a clock that the test sets."""

from types import SimpleNamespace

from lazynode.live.receiver import Receiver
from lazynode_hil.firmware import Firmware
from lazynode_hil.runners.interpreter import Interpreter
from lazynode_hil.simulator.storage import MemoryFlash

_ROOT = Firmware.locate().package_dir.parent
_OS_FUNCTIONS = ("stat", "statvfs", "mkdir", "ilistdir", "remove")


class Rig:
    """`boot` forgets all but the flash. `air` has every packet that has left."""

    def __init__(self, flash=None, packet_bytes=64, when_full="", backlog_bytes=0):
        self.packet_bytes, self.backlog_bytes = packet_bytes, backlog_bytes
        self.when_full = when_full
        self.now_s, self.air = 0, []
        self.flash = flash or MemoryFlash({})
        system = SimpleNamespace(**{name: self._passing(name) for name in _OS_FUNCTIONS})
        self._modules = Interpreter(
            _ROOT, 64, modules={"os": system}, built_in={"open": self._passing("open")}
        )
        self.boot()

    def boot(self):
        if hasattr(self.flash, "remount"):
            self.flash.remount()
        load = self._modules.load
        folder = load("lazynode.live.storage.folder").Folder("/outbox")
        clock = SimpleNamespace(now_ms=lambda: 1000 * self.now_s, feed=lambda: None)
        self.outbox = load("lazynode.live.storage.outbox").Outbox(
            folder, clock, self.packet_bytes, self.when_full, self.backlog_bytes
        )
        self.checkpoint = self.outbox.checkpoint
        return self

    def record(self, reading):
        return self.outbox.add(reading, True)

    def submit(self, payload):
        return self.outbox.add(payload, False)

    def write(self, path, content):
        with self.flash.open(path, "wb") as file:
            file.write(content)

    def send(self, packets=1 << 30, save_every=2):
        """As the engine does, it saves what has changed around a payload, and when it stops."""
        outbox = self.outbox
        outbox.may_have_files = True
        while packets and outbox.open_next():
            if not outbox.sent:
                outbox.save()
            if outbox.next_bytes():
                self.air.append(outbox.next_packet())
                outbox.advance()
                packets -= 1
            if not outbox.next_bytes():
                outbox.finish()
                outbox.save()
            elif outbox.sent % save_every == 0:
                outbox.save()
        outbox.save()
        return self

    def readings(self):
        receiver = Receiver()
        return [each for packet in self.air for each in receiver.readings(packet, self.now_s)]

    def heard(self):
        return [reading.data for reading in self.readings()]

    def backlog(self):
        """The sizes of its files."""
        return [len(data) for path, data in self.flash.files.items() if "/.backlog/" in path]

    def _passing(self, name):
        return lambda *arguments: getattr(self.flash, name)(*arguments)
