import errno
import itertools
import shutil
from contextlib import suppress

import pytest
from littlefs import LittleFS, UserContext

from lazynode.live.checkpoint import VERSION, Checkpoint
from lazynode.live.outbox import Folder, Outbox
from lazynode.live.packets import parse_packet, seal
from lazynode.live.receiver import Receiver
from lazynode_hil.live.storage import Chip, MemoryFlash
from tests.live_fakes import FIXTURES


class PowerCutError(Exception):
    pass


class CutFolder(Chip):
    """Loses power at the `cut_at`-th moment: ahead of a change, or after any byte of a write."""

    def __init__(self, cut_at):
        self.left = cut_at
        self.flash = MemoryFlash({}, self)

    def torn(self):
        raise PowerCutError

    def program(self, path, size, pages, erases):
        left, self.left = self.left, self.left - size - 1
        if 0 <= left <= size:
            return left if size else self.torn()
        return None

    def names(self):
        return self.flash.listdir("/")

    def open(self, name, mode):
        return self.flash.open(f"/{name}", mode)

    def rename(self, name, new_name):
        self.flash.rename(f"/{name}", f"/{new_name}")

    def remove(self, name):
        self.flash.remove(f"/{name}")


def outbox_in(folder, packet_bytes=12):
    return Outbox(folder, packet_bytes, lambda: None)


def drain(outbox, air, every=2):
    while outbox.open_next():
        while outbox.next_bytes():
            air.append(outbox.next_packet())
            outbox.sent += 1
            if outbox.sent % every == 0:
                outbox.save()
        outbox.finish()


def payloads_in(air):
    receiver = Receiver()
    return [payload for packet in air if (payload := receiver.feed(packet))]


def test_a_cut_at_every_byte_of_every_write_loses_nothing_and_repeats_one_interval():
    payloads = [b"the first payload, in 8 packets", b"same", b"same"]
    for moment in itertools.count():
        folder, air, queued = CutFolder(moment), [], []
        with suppress(PowerCutError):
            outbox = outbox_in(folder)
            for payload in payloads:
                outbox.add(payload)
                queued.append(payload)
            drain(outbox, air)
        if folder.left >= 0:
            break
        outbox = outbox_in(folder)
        for payload in payloads[len(queued) :]:
            outbox.add(payload)
        drain(outbox, air)
        assert payloads_in(air) == payloads
        assert len(air) - len(set(air)) <= 2
        assert outbox.waiting() == []
    assert moment > 10 * 18, "ten checkpoints of 18 bytes were written"


def test_the_sample_of_each_checkpoint_version_is_read(tmp_path):
    for version in range(1, VERSION + 1):
        shutil.copy(FIXTURES / f"checkpoint-{version}.bin", tmp_path / ".checkpoint1")
        found = Checkpoint(Folder(str(tmp_path)))
        assert (found.sequence, found.serial, found.fingerprint, found.sent) == (
            7,
            3,
            0xDEADBEEF,
            42,
        )


def test_a_flipped_bit_or_a_later_version_falls_back_on_the_other_record(tmp_path):
    checkpoint = Checkpoint(Folder(str(tmp_path)))
    checkpoint.save(1, 99, 5)
    checkpoint.save(1, 99, 6)
    sound = (newest := tmp_path / ".checkpoint0").read_bytes()
    flipped = [(int.from_bytes(sound) ^ 1 << bit).to_bytes(18) for bit in range(8 * 18)]
    for record in [*flipped, seal(b"\x02" + sound[1:-4]), seal(b""), b""]:
        newest.write_bytes(record)
        assert Checkpoint(Folder(str(tmp_path))).sent == 5


@pytest.mark.parametrize(
    ("content", "packet_bytes", "resumes_at"),
    [(b"a" * 20, 12, 3), (b"b" * 20, 12, 0), (b"a" * 20, 13, 0)],
)
def test_progress_counts_only_for_the_same_file_and_packets(
    tmp_path, content, packet_bytes, resumes_at
):
    (tmp_path / "log").write_bytes(b"a" * 20)
    outbox = outbox_in(folder := Folder(str(tmp_path)))
    outbox.open_next()
    outbox.sent = 3
    outbox.save()
    outbox_in(folder).save()  # an application that sleeps before it sends
    (tmp_path / "log").write_bytes(content)
    drain(outbox_in(folder, packet_bytes), air := [])
    assert parse_packet(air[0])[2] == resumes_at


def test_files_go_in_order_and_an_empty_one_is_dropped(tmp_path):
    outbox = outbox_in(Folder(str(folder := tmp_path / "outbox")))
    (folder / "empty").touch()
    (folder / "readings.csv").write_bytes(b"1,2,3")
    for number in range(12):
        outbox.add(b"%d" % number)
    drain(outbox, air := [])
    assert payloads_in(air) == [*(b"%d" % number for number in range(12)), b"1,2,3"]
    with pytest.raises(ValueError, match="at least one byte"):
        outbox.add(b"")


def test_a_folder_in_the_outbox_holds_nothing_up(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "b").write_bytes(b"data")
    drain(outbox_in(Folder(str(tmp_path))), air := [])
    assert payloads_in(air) == [b"data"]


def test_a_full_flash_refuses_a_payload_and_still_sends_the_queue():
    def refuse(path, size, *_):
        if size:
            raise OSError(errno.ENOSPC)

    folder = CutFolder(-1)
    outbox = outbox_in(folder)
    outbox.add(payload := b"the first payload, in 8 packets")
    outbox.open_next()
    outbox.sent = 1
    outbox.save()
    folder.program = refuse
    with pytest.raises(OSError, match=str(errno.ENOSPC)):
        outbox.add(b"too much")
    assert ".incoming" not in folder.names()
    outbox.sent = 0
    air = [outbox.next_packet()]
    drain(outbox, air)
    assert (payloads_in(air), outbox.waiting()) == ([payload], [])
    assert Checkpoint(folder).sent == 1, "the last sound record is spared"


def test_littlefs_erases_a_block_for_every_ten_checkpoints_at_most_and_spreads_them():
    """With the Pico's geometry. docs/live.md works out the flash's life from this."""
    erased = []

    class CountingFlash(UserContext):
        def erase(self, config, block):
            erased.append(block)
            return super().erase(config, block)

    volume = LittleFS(
        CountingFlash(352 * 4096),
        block_size=4096,
        block_count=352,
        prog_size=256,
        read_size=32,
        cache_size=1024,
        block_cycles=100,
    )
    volume.mkdir("outbox")

    class OnLittleFs:
        def open(self, name, mode):
            return volume.open(f"outbox/{name}", mode)

    checkpoint, writes = Checkpoint(OnLittleFs()), 6000
    for sent in range(writes):
        checkpoint.save(1, 2, sent)
    assert Checkpoint(OnLittleFs()).sent == writes - 1
    assert len(erased) <= writes / 10
    assert max(map(erased.count, set(erased))) <= 110
