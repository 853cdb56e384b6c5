import random
import struct
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lazynode.live.packets import build_packet, frame, parse_packet
from lazynode.live.receiver import FrameReader, Receiver
from tests.live_fakes import FIXTURES


def packets_of(payload, size=5, serial=1):
    parts = [payload[at : at + size] for at in range(0, len(payload), size)]
    checksum = zlib.crc32(payload)
    return [
        build_packet(serial, checksum, index, index == len(parts) - 1, part)
        for index, part in enumerate(parts)
    ]


def received(receiver, packets):
    return [payload for packet in packets if (payload := receiver.feed(packet))]


def test_version_1_has_the_documented_layout():
    packet = bytes.fromhex("63 563412 efbeadde 6869")
    assert build_packet(3, 0xDEADBEEF, 0x123456, True, b"hi") == packet
    assert parse_packet(packet) == (3, 0xDEADBEEF, 0x123456, True, b"hi")


@settings(max_examples=40)
@given(st.binary(min_size=1, max_size=60), st.randoms())
def test_any_order_and_any_repeats_give_the_payload_once(payload, rng):
    packets = packets_of(payload) * 2
    rng.shuffle(packets)
    assert received(Receiver(), packets) == [payload]


def test_missing_packets_are_counted_until_they_come():
    receiver, packets = Receiver(), packets_of(bytes(range(25)))
    counts = [receiver.missing()]
    for index in (1, 4, 0, 2, 3):
        receiver.feed(packets[index])
        counts.append(receiver.missing())
    assert counts == [0, 2, 3, 2, 1, 0]


def test_a_damaged_payload_is_held_back_until_the_packet_comes_again():
    receiver, packets = Receiver(), packets_of(b"twelve bytes")
    assert received(receiver, [packets[0][:-1] + b"?", *packets[1:]]) == []
    assert receiver.damaged == 1
    assert received(receiver, packets[:1]) == [b"twelve bytes"]


def test_strangers_are_ignored_and_four_senders_can_interleave():
    payloads = [bytes([number]) * 20 for number in range(4)]
    mixed = [packet for row in zip(*map(packets_of, payloads), strict=True) for packet in row]
    assert received(Receiver(), [b"", b"\x40" * 8, b"\x80" * 20, *mixed]) == payloads


def test_the_payload_heard_longest_ago_makes_room():
    oldest, *others = (packets_of(bytes([number]) * 10) for number in range(5))
    assert received(Receiver(), [oldest[0], *(each[0] for each in others), oldest[1]]) == []


def test_equal_payloads_all_arrive_as_the_serial_number_wraps():
    packets = [packets_of(b"21.5", serial=number % 32)[0] for number in range(70)]
    assert received(Receiver(), packets) == [b"21.5"] * 70


def test_frames_survive_any_split_and_a_cut_spoils_only_its_own():
    first, second = b"\xc0\xdb\xdc\xdd\xdb\xdd", random.Random(1).randbytes(600)
    for cut in range(len(frame(first)) - 1):
        stream, reader = frame(first) + frame(first)[:cut] + frame(second), FrameReader()
        assert reader.feed(stream[:cut]) + reader.feed(stream[cut:]) == [first, second]


def timed(number, readings, era=1, now_s=1000, *, dropped=0, serial=1, size=200):
    """The packets of some (era, time, data), from the documented layout."""
    payload = number.to_bytes(3, "little")
    for taken_era, taken_s, data in readings:
        payload += struct.pack("<HIB", taken_era, taken_s, len(data)) + data
    more = struct.pack("<HIH", era, now_s, dropped)
    return [
        bytes([packet[0] + 64]) + packet[1:8] + more + packet[8:]
        for packet in packets_of(payload, size, serial)
    ]


def heard(receiver, packets, now_s=0):
    return [
        (each.number, each.data, each.time_s, each.is_time_sure)
        for packet in packets
        for each in receiver.readings(packet, now_s)
    ]


def sample(path):
    return [bytes.fromhex(line) for line in (FIXTURES / path).read_text().split()]


def test_the_released_packets_are_read():
    packets, payloads = sample("released/packets.hex"), [bytes(range(200)), b"second", b"second"]
    assert received(Receiver(), packets) == payloads
    assert heard(Receiver(), packets, 77) == [(None, data, 77, False) for data in payloads]


def test_the_sample_of_version_2_is_read():
    assert heard(Receiver(), sample("packets-2.hex"), 50_000) == [
        (0, b"21.5", 48_600, False),
        (1, b"21.7", 49_200, False),
        (2, b"20.9", 49_300, True),
        (3, bytes(range(256)), 49_900, True),
    ]


def test_feed_keeps_to_plain_payloads():
    assert received(Receiver(), [*timed(0, [(1, 5, b"a")]), *packets_of(b"b")]) == [b"b"]


def test_a_reading_is_as_old_as_the_packet_that_completes_it_says():
    receiver, reading = Receiver(), [(1, 400, bytes(30))]
    assert heard(receiver, timed(7, reading, now_s=1000, size=25)[:1], 5000) == []
    last = timed(7, reading, now_s=9000, size=25)[1:]
    assert heard(receiver, last, 13_010.5) == [(7, bytes(30), 4410.5, True)]


def test_a_time_from_before_an_outage_is_sure_only_if_that_era_was_heard():
    """The node's clock stood still for an hour between eras 1 and 2."""
    after = timed(1, [(1, 700, b"b"), (2, 900, b"c")], era=2, now_s=1000, serial=2)
    heard(receiver := Receiver(), timed(0, [(1, 100, b"a")], now_s=100), 10_100)
    assert heard(receiver, after, 14_600) == [(1, b"b", 10_700, True), (2, b"c", 14_500, True)]
    assert heard(Receiver(), after, 14_600)[0] == (1, b"b", 14_300, False)


def test_no_reading_is_from_the_future():
    heard(receiver := Receiver(), timed(0, [(1, 100, b"a")], now_s=100), 10_100)
    late = timed(1, [(1, 1300, b"b")], era=2, now_s=1300, serial=2)
    assert heard(receiver, late, 10_800)[0][2] == 10_800


@pytest.mark.parametrize(("eras", "is_sure"), [(31, True), (32, False)])
def test_the_latest_32_eras_are_remembered(eras, is_sure):
    receiver = Receiver()
    for era in range(eras):
        heard(receiver, timed(era, [(era, 0, b"a")], era))
    assert heard(receiver, timed(99, [(0, 0, b"b")], eras))[0][3] == is_sure


def test_a_reading_that_comes_again_in_other_company_comes_once():
    receiver, some = Receiver(), [(1, 10, b"same")] * 3
    packets = [*timed(5, some[:2]), *timed(5, some[:2]), *timed(5, some, serial=2)]
    assert [each[0] for each in heard(receiver, packets)] == [5, 6, 7]


def test_equal_readings_on_both_sides_of_an_outage_both_arrive():
    """The clock goes on from the second at which it stopped, in the next era."""
    receiver = Receiver()
    for number in range(64):
        assert len(heard(receiver, timed(number, [(number, 600, b"21.5")], number))) == 1


def test_a_node_that_starts_its_numbers_again_is_heard():
    receiver = Receiver()
    assert heard(receiver, timed(0, [(1, 3, b"a")]))
    assert heard(receiver, timed(0, [(1, 3, b"b")]))


def test_a_lost_packet_costs_its_own_readings_and_shows_in_the_numbers():
    first = timed(2**24 - 1, [(1, 0, b"a"), (1, 1, b"b")])
    long, last = timed(1, [(1, 2, bytes(99))], size=48), timed(2, [(1, 3, b"d")], dropped=9)
    found = heard(receiver := Receiver(), [*first, long[0], long[2], *last])
    assert [each[0] for each in found] == [2**24 - 1, 0, 2]
    assert (receiver.dropped, receiver.missing()) == (9, 1)


def test_a_damaged_packet_changes_neither_the_readings_nor_the_count():
    receiver, (packet,) = Receiver(), timed(0, [(1, 5, b"abc")], dropped=4)
    assert heard(receiver, [packet[:-1] + b"?"]) == []
    assert (receiver.damaged, receiver.dropped) == (1, 0)
    assert [each[1] for each in heard(receiver, [packet])] == [b"abc"]


@pytest.mark.parametrize(
    "rest", [b"\1", bytes(7), bytes(20), b"\xff" * 9, b"\xff" * 20, bytes(6) + b"\x09short"]
)
def test_junk_behind_a_sound_checksum_is_no_reading(rest):
    payload = bytes(3) + struct.pack("<HIB", 1, 5, 1) + b"a" + rest
    packet = build_packet(1, zlib.crc32(payload), 0, True, payload, bytes(8))
    assert [each[1] for each in heard(Receiver(), [packet])] == [b"a"]


@settings(max_examples=100)
@given(st.lists(st.binary(max_size=40), max_size=8))
def test_junk_between_packets_gives_nothing_and_spoils_nothing(junk):
    receiver = Receiver()
    packets = [*junk, *timed(3, [(1, 400, b"a")], serial=9), *junk]
    assert heard(receiver, packets, 1000) == [(3, b"a", 400, True)]
