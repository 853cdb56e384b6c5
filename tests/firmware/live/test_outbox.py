import errno
import itertools
import json
import random
from array import array
from contextlib import suppress

import pytest

from benchmarks.littlefs_flash import ESP32, PICO, LittleFlash
from lazynode.live.packets import add_crc, parse_packet
from lazynode.live.storage.checkpoint import VERSION
from lazynode_hil.simulator.storage import IdealFlash, MemoryFlash
from lazynode_host import load_config
from tests.live_fakes import FIXTURES, FakeBoard, TimeIsUp
from tests.outbox_rig import Rig

RELEASED = FIXTURES / "released"
GEOMETRIES = pytest.mark.parametrize("geometry", [PICO, ESP32], ids=["pico", "esp32"])
POLICIES = pytest.mark.parametrize("when_full", ["drop_oldest", "drop_newest"])


class PowerCutError(BaseException):
    pass


class CutChip(IdealFlash):
    """Loses power at the `left`-th moment: ahead of a change, or after any byte of a write."""

    def __init__(self, left):
        self.left = left

    def program(self, path, size, pages, erases):
        left, self.left = self.left, self.left - size - 1
        if 0 <= left <= size:
            return left if size else self.torn()
        return None

    def torn(self):
        raise PowerCutError


class RefusingChip(IdealFlash):
    def __init__(self, part_of_path=""):
        self.part_of_path = part_of_path

    def program(self, path, size, pages, erases):
        if size and self.part_of_path in path:
            raise OSError(errno.ENOSPC, "full")


def readings(count, size=32, first=0):
    """Each begins with its number."""
    return [
        number.to_bytes(2) + random.Random(number).randbytes(size - 2)
        for number in range(first, first + count)
    ]


def record_all(rig, some):
    return [reading for reading in some if rig.record(reading)]


def fill(flash, leaving_blocks=0):
    """As an app would that logs until it cannot."""
    for number in itertools.count():
        try:
            with flash.open(f"/log{number}", "wb") as file:
                file.write(bytes(4096 if number < 4 else 4096 * max(1, free(flash) // 2)))
        except OSError:
            if not free(flash) or number > 40:
                break
    for number in range(leaving_blocks):
        flash.remove(f"/log{number}")


def free(flash):
    return flash.statvfs("/")[3]


# Power cuts


def after_each_cut(rig, steps):
    """Takes the steps with a cut at each moment in turn, boots, and yields how many were done."""
    start = {path: bytes(content) for path, content in rig.flash.files.items()}
    for moment in itertools.count():
        rig.flash, rig.air, done = MemoryFlash(start, chip := CutChip(moment)), [], 0
        rig.boot()
        with suppress(PowerCutError):
            for step in steps:
                step()
                done += 1
        if chip.left >= 0:
            return
        rig.boot()
        yield done


def adding(rig, payloads):
    """The odd ones are plain."""
    return [
        lambda payload=payload, at=at: rig.outbox.add(payload, at % 2 == 0)
        for at, payload in enumerate(payloads)
    ]


def test_a_cut_at_every_byte_of_every_write_loses_nothing_and_repeats_one_interval():
    rig, payloads = Rig(packet_bytes=12), [b"the first payload, in 8 packets", b"same", b"same"]
    steps = [*(lambda payload=payload: rig.submit(payload) for payload in payloads), rig.send]
    moments = 0
    for _ in after_each_cut(rig, steps):
        # What a cut interrupts may be stored all the same.
        for payload in payloads[rig.checkpoint.number + rig.checkpoint.waiting :]:
            rig.submit(payload)
        assert rig.checkpoint.number + rig.checkpoint.waiting == 3
        assert rig.send().heard() == payloads
        assert len(rig.air) - len(set(rig.air)) <= 2
        assert (rig.checkpoint.waiting, rig.checkpoint.number) == (0, 3)
        moments += 1
    assert moments > 9 * 89, "nine checkpoints of 89 bytes or more were written"


@pytest.mark.parametrize(
    ("waiting", "sizes"),
    [
        pytest.param([], [20, 30, 9, 300, 100], id="from the tail to the first file"),
        pytest.param([300, 300], [120, 10, 420, 8], id="a large reading closes a file"),
        pytest.param([380] * 21, [30, 380], id="one file fills and the next begins"),
    ],
)
def test_a_cut_at_every_byte_keeps_a_mixed_backlog_whole_and_in_order(waiting, sizes):
    rig, rng = Rig(packet_bytes=250), random.Random(1)
    old, new = ([rng.randbytes(size) for size in each] for each in (waiting, sizes))
    record_all(rig, old)
    # Of a long file, only the end is of interest.
    sent = max(0, len(old) - 3)
    rig.send(2 * sent)
    later = [b"a short one, which does not cover a torn write", rng.randbytes(500), b"last"]
    for done in after_each_cut(rig, [*adding(rig, new), rig.send]):
        stored = rig.checkpoint.number + rig.checkpoint.waiting - len(old)
        assert min(done, len(new)) <= stored <= done + 1
        record_all(rig, later)
        found = rig.send().readings()
        assert [each.data for each in found] == old[sent:] + new[:stored] + later
        assert all(each.number in (None, at) for at, each in enumerate(found, sent))
        assert (rig.checkpoint.waiting, rig.checkpoint.dropped, rig.backlog()) == (0, 0, [])


def test_a_cut_at_every_byte_of_a_drop_keeps_the_count():
    rig, some = Rig(packet_bytes=250, backlog_bytes=16384), readings(42, 380)
    record_all(rig, some[:41])
    assert rig.checkpoint.dropped == 0
    counts = set()
    for _ in after_each_cut(rig, [lambda: rig.record(some[41])]):
        dropped, waiting = rig.checkpoint.dropped, rig.checkpoint.waiting
        found = rig.send(save_every=9).readings()
        assert [(each.number, each.data) for each in found] == [*enumerate(some)][dropped:][
            :waiting
        ]
        counts.add((dropped, waiting))
    # Two blocks hold 20 of these, with their stamps of 11 bytes.
    assert counts == {(0, 41), (20, 21), (20, 22)}


def test_a_cut_at_every_byte_loses_no_file_of_the_folder():
    rig = Rig(MemoryFlash({"/outbox/a": bytes(range(20)), "/outbox/b": b"same"}), packet_bytes=12)
    rig.submit(b"same")
    for _ in after_each_cut(rig, [rig.send]):
        assert rig.send().heard() == [bytes(range(20)), b"same", b"same"]
        assert rig.flash.listdir("/outbox") == [".checkpoint0", ".checkpoint1"]


def test_a_file_that_a_cut_left_behind_goes_with_the_next():
    rig = Rig(packet_bytes=250)
    record_all(rig, readings(4, 450))
    for _ in after_each_cut(rig, [lambda: rig.send(2)]):
        while rig.checkpoint.waiting > 2:
            rig.send(1)
        assert len(rig.backlog()) == 2


def test_what_a_cut_left_of_a_large_reading_takes_no_room_from_the_next():
    rig = Rig(LittleFlash({}, geometry=PICO._replace(blocks=64)))
    rig.submit(first := bytes(500))
    rig.write("/outbox/.backlog/1", bytes(150_000))
    assert rig.submit(second := random.Random(1).randbytes(150_000))
    assert rig.send(save_every=1000).heard() == [first, second]


# Checkpoints, and damage


def test_the_sample_of_each_checkpoint_version_is_read():
    for version in range(1, VERSION + 1):
        sample = (FIXTURES / f"checkpoint-{version}.bin").read_bytes()
        checkpoint = Rig(MemoryFlash({"/outbox/.checkpoint1": sample})).checkpoint
        found = checkpoint.sequence, checkpoint.serial, checkpoint.fingerprint, checkpoint.sent
        assert found == (7, 3, 0xDEADBEEF, 42)


def test_version_2_is_read_and_written_as_its_sample_has_it():
    sample = (FIXTURES / "checkpoint-2.bin").read_bytes()
    rig = Rig(MemoryFlash({"/outbox/.checkpoint1": sample}))
    fields = {"clock_ms": 86_400_000, "due_ms": 87_000_000, "quiet_ms": 86_410_000}
    fields |= {"retry_ms": 86_420_000, "era": 5, "is_counting": 1, "failures": 2}
    fields |= {"gained_s": 50_000, "night_s": 64_800, "stored_j": 12.5, "learnt": b"abc"}
    fields |= {"number": 1000, "waiting": 2, "dropped": 17, "first_file": 9, "offset": 0}
    fields |= {"files": 0, "last_bytes": 7800, "free_blocks": 250}
    assert {name: getattr(rig.checkpoint, name) for name in fields} == fields
    rig.checkpoint.save()
    assert rig.flash.files["/outbox/.checkpoint0"] == add_crc(b"\x02\x08" + sample[2:-4])
    found = [(each.number, each.data) for each in rig.send().readings()]
    assert found == [(1000, b"21.5"), (None, b"plain")]


def test_a_flipped_bit_a_short_record_or_a_later_version_falls_back_on_the_other_record():
    rig = Rig()
    record_all(rig, [b"first", b"second"])
    sound = bytes(rig.flash.files["/outbox/.checkpoint0"])
    whole = int.from_bytes(sound)
    damaged = [(whole ^ 1 << bit).to_bytes(len(sound)) for bit in range(8 * len(sound))]
    damaged += [sound[:size] for size in range(len(sound))]
    damaged += [add_crc(bytes([version]) + sound[1:-4]) for version in (0, VERSION + 1)]
    for record in [*damaged, add_crc(sound[:40]), add_crc(b""), sound + b"\0"]:
        rig.write("/outbox/.checkpoint0", record)
        assert (rig.boot().checkpoint.sequence, rig.checkpoint.waiting) == (1, 1)
    rig.record(b"third")
    assert rig.boot().send().heard() == [b"first", b"third"]


def test_a_damaged_checkpoint_costs_at_most_the_newest_reading():
    some = [*readings(25), *readings(1, 600, 25), *readings(3, first=26)]
    for count in range(1, len(some) + 1):
        record_all(rig := Rig(), some[:count])
        rig.write(f"/outbox/.checkpoint{rig.checkpoint.sequence % 2}", b"damaged")
        record_all(rig.boot(), later := readings(1, 700, 100) + readings(12, first=101))
        assert rig.send().heard() == some[: count - 1] + later


def test_with_both_checkpoints_damaged_the_node_starts_afresh():
    record_all(rig := Rig(), readings(500))
    for slot in "01":
        rig.write(f"/outbox/.checkpoint{slot}", b"damaged")
    record_all(rig.boot(), later := readings(30, first=500))
    assert (rig.send().heard(), rig.backlog()) == (later, [])


@pytest.mark.parametrize(
    ("damage", "kept"),
    [
        pytest.param(None, 0, id="gone"),
        pytest.param(lambda old: old[:100], 2, id="cut short"),
        pytest.param(lambda old: old[:78] + bytes(len(old) - 78), 2, id="zeroed"),
        pytest.param(lambda old: old[:78] + b"\xff" * (len(old) - 78), 2, id="erased"),
    ],
)
@pytest.mark.parametrize(("name", "first", "end"), [("0", 0, 200), ("2", 400, 440)])
def test_a_damaged_backlog_file_costs_only_its_own_readings(damage, kept, name, first, end):
    """A file holds 20 tails of 10 readings, and the third is still growing."""
    record_all(rig := Rig(), (some := readings(700))[:445])
    path = f"/outbox/.backlog/{name}"
    old = bytes(rig.flash.files[path])
    rig.write(path, damage(old)) if damage else rig.flash.remove(path)
    if damage and len(damage(old)) == len(old) and name == "2":
        # Nothing tells of this damage until the file is read, so it goes on growing.
        end = 600
    record_all(rig.boot(), some[445:])
    assert rig.send().heard() == some[: first + kept] + some[end:]
    assert (rig.checkpoint.waiting, rig.checkpoint.dropped, rig.backlog()) == (0, 0, [])


# A full flash


@pytest.mark.parametrize(
    ("when_full", "kept"),
    [("", range(600, 1000)), ("drop_oldest", range(600, 1000)), ("drop_newest", range(410))],
)
def test_a_full_backlog_drops_what_the_user_chose_and_counts_it(when_full, kept):
    """Four blocks hold two files of 200 readings, and the tail holds 10 more."""
    rig, some = Rig(when_full=when_full, backlog_bytes=16384), readings(1000)
    accepted = [reading for reading in some if rig.boot().record(reading)]
    assert accepted == some[: kept.stop]
    assert (rig.boot().checkpoint.waiting, rig.checkpoint.dropped) == (len(kept), 1000 - len(kept))
    found = [(each.number, each.data) for each in rig.send().readings()]
    assert found == [(number, some[number]) for number in kept]
    assert int.from_bytes(rig.air[-1][14:16], "little") == 1000 - len(kept)
    assert record_all(rig, some[:410]) == some[:410]
    assert (rig.checkpoint.waiting, rig.checkpoint.dropped) == (410, 1000 - len(kept))


def test_only_what_is_left_of_a_half_sent_file_counts_as_dropped():
    record_all(rig := Rig(backlog_bytes=16384), (some := readings(411))[:410])
    rig.send(50).record(some[410])
    assert (rig.checkpoint.waiting, rig.checkpoint.dropped) == (211, 150)
    assert rig.send().heard() == some[:50] + some[200:]


@pytest.mark.parametrize(("when_full", "first"), [("drop_oldest", 20), ("drop_newest", 0)])
def test_the_choice_holds_with_no_room_for_any_file(when_full, first):
    record_all(rig := Rig(when_full=when_full, backlog_bytes=4096), some := readings(30))
    assert (rig.boot().checkpoint.waiting, rig.checkpoint.dropped) == (10, 20)
    found = [(each.number, each.data) for each in rig.send().readings()]
    assert found == [*enumerate(some)][first : first + 10]


def test_the_backlog_keeps_within_its_limit_whatever_its_files_come_to():
    """With its stamp, a reading of 389 bytes is a whole tail, so files end at every size."""
    rig = Rig(backlog_bytes=16384)
    for odd in range(150, 190):
        record_all(rig, [bytes(odd), *[bytes(389)] * 20])
        assert sum(-(-size // 4096) for size in rig.backlog()) <= 4


@POLICIES
@pytest.mark.parametrize("limit", [{"backlog_bytes": 32768}, {}], ids=["the limit", "the flash"])
def test_a_reading_larger_than_the_whole_backlog_costs_only_itself(when_full, limit):
    rig = Rig(LittleFlash({}, geometry=PICO._replace(blocks=40)), when_full=when_full, **limit)
    record_all(rig, some := readings(445))
    assert not rig.record(bytes(33_000 if limit else 170_000))
    assert (rig.boot().checkpoint.waiting, rig.checkpoint.dropped) == (445, 1)
    assert rig.send().heard() == some


@pytest.mark.parametrize(("size", "kept"), [(12_000, 2), (30_000, 1)])
def test_a_large_reading_pushes_out_as_many_as_it_must(size, kept):
    rig, some = Rig(LittleFlash({}), packet_bytes=250, backlog_bytes=32768), readings(5, size)
    assert record_all(rig, some) == some
    assert (rig.checkpoint.waiting, rig.checkpoint.dropped) == (kept, 5 - kept)
    assert rig.send().heard() == some[-kept:]


@POLICIES
def test_submit_raises_on_a_full_backlog_unless_the_user_has_chosen(when_full):
    rig, some = Rig(backlog_bytes=16384), readings(3, 5000)
    assert [rig.submit(some[0]), rig.submit(some[1])] == [True, True]
    with pytest.raises(OSError, match=str(errno.ENOSPC)):
        rig.submit(some[2])
    assert (rig.boot().checkpoint.waiting, rig.checkpoint.dropped) == (2, 0)
    rig.when_full = when_full
    rig.boot()
    assert rig.submit(some[2]) == (when_full == "drop_oldest")
    assert rig.checkpoint.dropped == 1
    assert rig.send().heard() == (some[1:] if when_full == "drop_oldest" else some[:2])


@GEOMETRIES
def test_a_backlog_with_no_limit_leaves_room_on_the_flash(geometry):
    rig = Rig(LittleFlash({}, geometry=geometry._replace(blocks=40)), packet_bytes=250)
    record_all(rig, some := readings(400, 380))
    assert rig.checkpoint.dropped > 0
    # Of the 32 kB that are spared, the checkpoints and the folder's log take theirs.
    assert free(rig.flash) >= 4
    assert rig.send().heard() == some[rig.checkpoint.dropped :]


@GEOMETRIES
@POLICIES
@pytest.mark.parametrize("waiting", [0, 5, 445])
@pytest.mark.parametrize("left_blocks", [0, 1])
def test_on_a_flash_that_the_app_has_filled_every_reading_is_sent_or_counted(
    geometry, when_full, waiting, left_blocks
):
    rig = Rig(LittleFlash({}, geometry=geometry._replace(blocks=48)), when_full=when_full)
    rig.checkpoint.save()
    record_all(rig, (some := readings(waiting + 300))[:waiting])
    fill(rig.flash, left_blocks)
    accepted = some[:waiting] + [each for each in some[waiting:] if rig.boot().record(each)]
    counts = rig.boot().checkpoint.waiting, rig.checkpoint.dropped
    if (geometry, when_full, waiting, left_blocks) == (ESP32, "drop_newest", 0, 1):
        # The second reading takes the last block, so no later checkpoint can hold the count.
        assert counts == (2, 0)
    else:
        assert sum(counts) == len(some)
    # One packet in each wake, so progress that cannot be saved would never end.
    for _ in range(counts[0]):
        rig.boot().send(1)
    assert rig.boot().checkpoint.waiting == 0
    assert rig.heard() == (some[counts[1] :] if when_full == "drop_oldest" else accepted)
    assert len(rig.heard()) == counts[0] >= max(1, waiting * (when_full == "drop_newest"))


def test_a_reading_for_which_the_app_has_left_no_room_costs_only_itself():
    rig = Rig(LittleFlash({}, geometry=PICO._replace(blocks=64)))
    record_all(rig, some := readings(445))
    fill(rig.flash, 2)
    assert not rig.record(bytes(60_000))
    assert (rig.checkpoint.dropped, rig.send().heard()) == (1, some)


def test_a_flash_that_takes_no_write_refuses_a_payload_and_still_sends_the_queue():
    rig = Rig(packet_bytes=12)
    for payload in (some := [bytes(range(250)) * 2, b"the second payload, in 8 packets"]):
        rig.submit(payload)
    rig.send(1).flash.chip = RefusingChip()
    for payload in (b"too much", bytes(500)):
        with pytest.raises(OSError, match=str(errno.ENOSPC)):
            rig.submit(payload)
    assert (rig.send().heard(), rig.checkpoint.waiting, rig.backlog()) == (some, 0, [])
    assert rig.boot().checkpoint.sent == 1, "the last sound record is spared"


def test_a_large_payload_that_no_checkpoint_can_name_leaves_no_file():
    (rig := Rig()).submit(first := bytes(500))
    rig.flash.chip = RefusingChip("checkpoint")
    with pytest.raises(OSError, match=str(errno.ENOSPC)):
        rig.submit(bytes(600))
    rig.flash.chip = IdealFlash()
    assert (rig.checkpoint.waiting, rig.backlog()) == (1, [511])
    assert rig.send().heard() == [first]


# Payloads and packets


@pytest.mark.parametrize(
    ("size", "packet_bytes", "packets"),
    [(8, 64, 4), (9, 64, 5), (15, 64, 5), (16, 64, 10), (38, 64, 10), (39, 64, 20), (16, 250, 1)],
)
def test_small_readings_share_packets(size, packet_bytes, packets):
    """A packet has 19 bytes of its own, and each reading 7."""
    record_all(rig := Rig(packet_bytes=packet_bytes), some := readings(10, size))
    assert rig.send().heard() == some
    assert len(rig.air) == packets
    assert max(map(len, rig.air)) <= packet_bytes


def test_a_plain_payload_shares_no_packet_and_keeps_its_place():
    rig, some = Rig(), [b"a", b"b", b"plain", b"c", b"d"]
    for payload in some:
        rig.outbox.add(payload, payload != b"plain")
    assert [each.number for each in rig.send().readings()] == [0, 1, None, 3, 4]
    assert (rig.heard(), [packet[0] >> 6 for packet in rig.air]) == (some, [2, 1, 2])


def test_readings_that_a_cut_repeats_in_other_company_arrive_once():
    record_all(rig := Rig(packet_bytes=16384), some := [b"x"] * 45)
    rig.outbox.open_next()
    rig.air.append(rig.outbox.next_packet())
    record_all(rig.boot(), some)
    assert [each.number for each in rig.send().readings()] == [*range(90)]


@pytest.mark.parametrize("size", [1, 254, 255, 256, 389, 390, 4085, 4086, 8149, 8150, 70_000])
def test_a_reading_of_any_size_arrives_between_its_neighbours(size):
    some = [b"before", random.Random(size).randbytes(size), b"after"]
    record_all(rig := Rig(LittleFlash({}), packet_bytes=250), some)
    assert rig.boot().send(save_every=100).heard() == some


def test_numbers_and_file_names_wrap():
    rig = Rig()
    rig.checkpoint.number, rig.checkpoint.first_file = 2**24 - 3, 2**16 - 2
    record_all(rig, some := readings(5, 500))
    assert [each.number for each in rig.boot().send().readings()] == [*range(2**24)[-3:], 0, 1]
    assert rig.heard() == some


@pytest.mark.parametrize("kind", [bytearray, memoryview, lambda data: array("h", data)])
@pytest.mark.parametrize("size", [20, 300, 5000])
def test_any_buffer_is_sent_as_its_bytes(kind, size):
    (rig := Rig()).submit(kind(data := random.Random(1).randbytes(size)))
    rig.submit(b"next")
    assert rig.send().heard() == [data, b"next"]


def test_an_empty_payload_is_refused():
    with pytest.raises(ValueError, match="at least one byte"):
        Rig().submit(b"")


# Files in the folder


@pytest.mark.parametrize(
    ("content", "packet_bytes", "resumes_at"),
    [(b"a" * 20, 12, 3), (b"b" * 20, 12, 0), (b"a" * 20, 13, 0)],
)
def test_progress_counts_only_for_the_same_file_and_packets(content, packet_bytes, resumes_at):
    rig = Rig(MemoryFlash({"/outbox/log": b"a" * 20}), packet_bytes=12).send(3)
    rig.boot().submit(b"an application that queues before it sends")
    rig.write("/outbox/log", content)
    assert parse_packet(Rig(rig.flash, packet_bytes).send().air[0])[2] == resumes_at


def test_files_go_first_and_in_order_and_an_empty_one_is_dropped():
    files = {"empty": b"", "readings.csv": b"1,2,3", "a": b"first", ".unfinished": b"no"}
    rig = Rig(MemoryFlash({f"/outbox/{name}": content for name, content in files.items()}))
    for payload in (queued := [b"%d" % number for number in range(12)]):
        rig.submit(payload)
    assert rig.send().heard() == [b"first", b"1,2,3", *queued]
    assert rig.flash.listdir("/outbox") == [".checkpoint0", ".checkpoint1", ".unfinished"]


def test_a_folder_in_the_outbox_holds_nothing_up():
    rig = Rig(MemoryFlash({"/outbox/a/inner": b"no", "/outbox/b": b"data"}))
    assert rig.send().heard() == [b"data"]


def test_a_new_file_in_each_wake_does_not_make_a_long_payload_start_again():
    (rig := Rig()).submit(picture := random.Random(1).randbytes(10 * 56))
    for wake in range(5):
        rig.boot().write(f"/outbox/log{wake}", b"%d" % wake)
        rig.send(3)
    assert rig.heard() == [b"0", picture, b"1", b"2", b"3", b"4"]


# Released formats


def released_outbox():
    return {f"/outbox/{path.name}": path.read_bytes() for path in (RELEASED / "outbox").iterdir()}


def packets_in(path):
    return [bytes.fromhex(line) for line in path.read_text().split()]


def test_a_released_outbox_goes_on_with_the_very_packets_that_were_left():
    rig = Rig(MemoryFlash(released_outbox()))
    rig.record(b"new")
    while rig.boot().checkpoint.waiting:
        rig.send(1)
    assert rig.air[:-1] == packets_in(RELEASED / "packets.hex")[2:]
    assert rig.heard()[-1] == b"new"


@pytest.mark.parametrize("is_flashed_anew", [False, True])
def test_a_released_node_boots_and_goes_on_where_it_stopped(is_flashed_anew):
    node = load_config(RELEASED / "pico-lora.json")
    files = released_outbox() | node.files
    if not is_flashed_anew:
        files["lazynode.json"] = (FIXTURES / "config-1.json").read_bytes()
    board = FakeBoard(files=files, limit_s=500)
    with pytest.raises(TimeIsUp):
        board.boot()
    air = [packet for _, packet, _ in board.air]
    assert air[:4] == packets_in(RELEASED / "packets.hex")[2:]
    assert [packet[0] for packet in air[4:]] == [0x64], "plain, last, and the next serial number"
    assert json.loads(air[4][8:]).keys() == {"ticks_ms", "free_bytes"}


def test_readings_are_sent_as_the_sample_of_version_2_has_them():
    rig = Rig()
    taken = [
        (1, 600, b"21.5"),
        (1, 1200, b"21.7"),
        (2, 1300, b"20.9"),
        (2, 1900, bytes(range(256))),
    ]
    for rig.checkpoint.era, rig.now_s, reading in taken:
        rig.record(reading)
    rig.now_s = 2000
    assert rig.send().air == packets_in(FIXTURES / "packets-2.hex")


# Wear


def test_littlefs_erases_a_block_for_every_ten_checkpoints_at_most_and_spreads_them():
    """With the Pico's geometry. docs/live.md works out the flash's life from this."""
    rig, writes = Rig(LittleFlash({})), 6000
    for rig.checkpoint.sent in range(writes):
        rig.checkpoint.save()
    assert rig.boot().checkpoint.sent == writes - 1
    assert rig.flash.nor.erases.total() <= writes / 10
    assert max(rig.flash.nor.erases.values()) <= 110


@GEOMETRIES
@pytest.mark.parametrize("batch", [1, 1000], ids=["keeping up", "with a backlog"])
def test_a_reading_every_ten_minutes_wears_no_block_out_in_a_century(geometry, batch):
    """NOR flash is rated for 100,000 erases a block. Each wake mounts the filesystem anew."""
    rig, count = Rig(LittleFlash({}, geometry=geometry)), 2000
    for at, reading in enumerate(readings(count), 1):
        rig.boot().record(reading)
        if at % batch == 0:
            rig.send()
    # littlefs moves a folder's log after 100 erases, and so a longer run is more even.
    erases = rig.flash.nor.erases
    assert max(erases.values()) <= 110
    assert erases.total() / count * 100 * 52_560 / geometry.blocks < 100_000
