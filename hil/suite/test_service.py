"""The protocol, frame by frame. What docs/protocol.md leaves open is asked of `library` only."""

import math
import struct
import time

import pytest

from lazynode_hil.link.faults import FaultyLine
from lazynode_host import Faults, Job, Model, Policy

from .probe import evaluate
from .raw_link import RawLink, arrival, body_of, frame, line_of, with_crc

REFUSED, NO_JOB, POLICY_FAILED = 1, 2, 3
# One bit needs ln 2 joules, and 1 J sends it in a second at 1 W.
JOB = Job(1).encode()
FIELDS = {
    **{"bits": 1, "bandwidth": 1, "gain": 1, "users": 1, "circuit": 0},
    **{"maximum": math.inf, "capacity": math.inf, "constant": 0},
}


@pytest.fixture
def link(lazynode_node, lazynode_target):
    with lazynode_node.remote.with_faults(Faults()) as port:
        while isinstance(port, FaultyLine):
            port = port.port
        link = RawLink(port, lazynode_target.timeout_s or 30)
        link.hello(1000)
        yield link


@pytest.fixture
def require(lazynode_node):
    return lazynode_node.remote.require


@pytest.fixture
def assert_holds_one_joule(link, lazynode_node):
    """Bring in the rest of a joule, and see from the power that nothing else was credited."""

    def check(rest_j):
        reply = link.ask("A", arrival(0, rest_j))
        assert reply.kind == "f"
        # At this surplus, the power magnifies an error in the store less than fourfold.
        rel = 4 * lazynode_node.precision.step
        assert struct.unpack_from("<d", reply.payload)[0] == pytest.approx(1, rel=rel)

    return check


def job_with(modes=(), policy=b"glo\n", **changes):
    head = struct.pack("<dddIddddB", *(FIELDS | changes).values(), len(modes))
    return head + b"".join(struct.pack("<dd", *mode) for mode in modes) + policy


@pytest.fixture
def assert_error(lazynode_node):
    def check(reply, code, cause=""):
        assert (reply.kind, reply.payload[:1]) == ("e", bytes([code]))
        if "library" in lazynode_node.remote.info.features:
            assert cause in reply.payload[1:].decode()

    return check


def test_a_damaged_frame_gets_no_answer(link, assert_holds_one_joule):
    link.start(JOB)
    sound = with_crc(body_of("A", link.sequence, arrival(0, 0.25)))
    for at in (0, 1, 2, 3, 10, 17, 18, 19, 20, 21, 22):
        link.send(line_of(sound[:at] + bytes([sound[at] ^ 1 << at % 8]) + sound[at + 1 :]))
        # An answer paces the frames, and shows that the damaged one had none.
        assert link.exchange(frame("A", link.sequence + 300, arrival(0, 1)))[:2] == (
            "n",
            link.sequence + 300,
        )

    assert_holds_one_joule(1)


def test_what_is_no_request_gets_no_answer(link, assert_holds_one_joule):
    link.start(JOB)
    sound = with_crc(body_of("A", link.sequence, arrival(0, 0.25)))
    link.send(line_of(sound, mark=b"$") + line_of(sound, mark=b"") + line_of(sound[:-4]))
    link.send(line_of(with_crc(b"")) + line_of(with_crc(b"F\0")) + b"#\n#A\n#====\n#\xff\xfe\n")

    assert_holds_one_joule(1)


def test_what_precedes_the_last_mark_is_ignored(link, assert_holds_one_joule):
    link.start(JOB)
    for noise in (b"boot ", b"#QUJD", b"x" * 300):
        link.send(noise)
        assert link.ask("A", arrival(1, 0.125)).kind == "p"

    assert_holds_one_joule(0.625)


def test_the_longest_frame(link):
    # 254 bytes on the wire. Base64 makes the next size 258.
    link.start(JOB)
    longest = frame("A", link.sequence, arrival(0, 0.25).ljust(182, b"\0"))
    link.send(longest[:-1])

    assert link.exchange(b"\n")[:2] == ("p", link.sequence)


def test_a_longer_frame_gets_no_answer(link, assert_holds_one_joule):
    link.start(JOB)
    link.send(frame("A", link.sequence, arrival(0, 0.25).ljust(183, b"\0")))

    assert_holds_one_joule(1)


@pytest.mark.parametrize("first", [0, 250, 32760, 65530], ids="from {}".format)
def test_a_repeated_request_is_answered_again_and_not_carried_out(link, first):
    link.hello(first)
    link.start(Job(1 / 64).encode())
    window = link.hello(link.sequence, link.session).payload[5]
    replies = [link.ask("A", arrival(0, count / 64)) for count in range(1, min(window, 8) + 1)]

    for count, reply in enumerate(replies, 1):
        assert link.exchange(frame("A", reply.sequence, arrival(0, count / 64))) == reply
    assert link.ask("A", arrival(0, 0)).payload == replies[-1].payload


def test_the_whole_window_is_remembered_and_nothing_older_is_carried_out(link):
    window = link.hello(65500).payload[5]
    replies = [link.ask("F") for _ in range(window + 1)]

    assert link.exchange(frame("F", replies[1].sequence)) == replies[1]
    assert link.exchange(frame("F", 65500)) in (replies[0], ("n", 65500, b""))


def test_a_request_out_of_order_is_not_carried_out(link, assert_holds_one_joule):
    link.start(JOB)
    for ahead in (1, 2, 8, 64, 256, 32768):
        sequence = (link.sequence + ahead) % 65536
        assert link.exchange(frame("A", sequence, arrival(0, 0.25))) == ("n", sequence, b"")

    assert_holds_one_joule(1)


def test_a_repeated_hello_changes_nothing(link, assert_holds_one_joule):
    first = link.hello(7, extra=b"later fields")
    link.start(JOB)
    reply, sequence = link.ask("A", arrival(0, 0.25)), link.sequence

    assert link.hello(7, link.session) == first
    assert first.sequence == 7
    assert link.exchange(frame("A", reply.sequence, arrival(0, 0.25))) == reply
    link.sequence = sequence
    assert_holds_one_joule(0.75)


@pytest.mark.parametrize(("old", "new"), [(1, 0), (0, 2**31), (5, 2**32 - 1)])
def test_a_new_session_drops_the_job_and_its_replies(link, assert_error, old, new):
    link.hello(20, old)
    link.start(JOB)
    last = link.ask("A", arrival(0, 1))

    link.hello(link.sequence, new)

    assert link.exchange(frame("A", last.sequence, arrival(0, 1))) == ("n", last.sequence, b"")
    for kind in "AF":
        assert_error(link.ask(kind, arrival(0, 1)), NO_JOB)


def test_a_service_from_its_boot_to_its_reboot(lazynode_node):
    """The harness greets a node as soon as it has booted, so this asks a second service."""
    hello, hole = frame("H", 0, b"\1" + bytes(4)), frame("U", 0, b"\1\0")
    source = f"""
from lazynode.link.service import Service
service = Service()
values = [service.feed({frame("F", 0) + frame("F", 7)!r}) == {bare("x", 0) + bare("x", 7)!r}]
service.feed({hello!r})
values.append(service.feed({hole!r}) != {bare("k", 0)!r})
values.append(service.feed({frame("B", 1)!r}) == {bare("k", 1)!r} and service.reboot_requested)
"""

    assert evaluate(lazynode_node, source) == [True] * 3


def bare(kind, sequence):
    return line_of(with_crc(body_of(kind, sequence)), mark=b"$")


def test_a_frame_may_come_in_pieces(link, assert_holds_one_joule):
    link.start(JOB)
    whole = frame("A", link.sequence, arrival(0, 0.25))
    for piece in (whole[:1], whole[1:14], whole[14:-1]):
        link.send(piece)
        # Or the port would join them again.
        time.sleep(0.02)

    assert link.exchange(b"\n")[:2] == ("p", link.sequence)
    link.sequence += 1
    assert_holds_one_joule(0.75)


def test_a_job_may_be_uploaded_in_any_pieces(link, assert_holds_one_joule):
    link.upload(Job(5).encode(), chunk_bytes=40)
    link.upload(JOB, chunk_bytes=23)

    assert link.ask("J").kind == "k"
    assert_holds_one_joule(1)


def test_the_past_is_not_credited(link, assert_error, require, assert_holds_one_joule):
    require("forecast")
    assert_error(link.ask("P", arrival(5, 0.25)), NO_JOB)
    link.start(JOB)

    assert link.ask("P", arrival(5, 0.25)) == ("k", link.sequence - 1, b"")
    assert_holds_one_joule(1)


def test_done_stays_done(link):
    link.start(JOB)
    link.ask("A", arrival(0, 1))

    done = link.ask("A", arrival(2, 1))

    assert done.kind == "d"
    for kind, payload in (("A", arrival(0.25, 1)), ("F", b"")):
        reply = link.ask(kind, payload)
        assert (reply.kind, reply.payload) == ("d", done.payload)


def test_a_waiting_plan_is_asleep(link):
    link.start(JOB)

    reply = link.ask("A", arrival(0, 0.5))

    assert (reply.kind, *struct.unpack_from("<ddBdB", reply.payload)) == ("p", 0, 0, 0, 0, 0)
    assert link.ask("F") == ("k", reply.sequence + 1, b"")


def test_an_unknown_request_is_refused(link, assert_error, assert_holds_one_joule):
    link.start(JOB)

    assert_error(link.ask("Z", arrival(0, 0.25)), REFUSED)
    assert_holds_one_joule(1)


def test_a_bad_request_is_refused_and_changes_nothing(link, assert_error, assert_holds_one_joule):
    link.start(JOB)

    for kind, size in (("A", 15), ("U", 1)):
        assert_error(link.ask(kind, bytes(size)), REFUSED, "short")
    for value in (-0.5, math.inf, math.nan):
        assert_error(link.ask("A", arrival(value, 0.25)), REFUSED, "finite")
        assert_error(link.ask("A", arrival(1, value)), REFUSED, "finite")
    assert link.exchange(frame("H", 9, bytes(4))) == ("x", 9, b"")
    assert_holds_one_joule(1)


def test_a_bad_past_is_refused(link, assert_error, require):
    require("forecast")
    link.start(JOB)

    assert_error(link.ask("P", bytes(15)), REFUSED, "short")
    assert_error(link.ask("P", arrival(-1, 0)), REFUSED, "finite")


def test_the_solvers_bounds(link, assert_error, require, lazynode_node):
    require("solve")
    too_large = [1e30] if "library" in lazynode_node.remote.info.features else []

    assert link.ask("S", bytes(8)).payload[:8] == bytes(8)
    assert_error(link.ask("S", bytes(7)), REFUSED, "short")
    for surplus in (-0.5, math.inf, math.nan, *too_large):
        assert_error(link.ask("S", struct.pack("<d", surplus)), REFUSED, "surplus")


def test_a_query_with_no_job(link, require):
    require("query")

    assert struct.unpack_from("<ddi", link.ask("Q").payload) == (0, 0, -1)
    assert struct.unpack_from("<ddi", link.ask("Q", b"\1").payload)[2] >= -1


def test_an_upload_has_no_holes_and_serves_one_job(link, assert_error):
    link.start(JOB)

    assert_error(link.ask("U", b"\1\0x"), REFUSED, "hole")
    assert_error(link.ask("J"), REFUSED, "short")
    assert_error(link.ask("A", arrival(0, 1)), NO_JOB, "no job")
    assert_error(link.ask("F"), NO_JOB, "no job")


def test_the_largest_job(link, assert_error, require):
    require("library")
    link.upload(JOB.ljust(12288), chunk_bytes=180)

    assert_error(link.ask("U", struct.pack("<H", 12288) + b" "), REFUSED, "large")
    assert link.ask("J").kind == "k"


def test_a_job_that_makes_no_sense_is_refused(link, assert_error):
    for job, cause in [
        (job_with()[:60], "short"),
        (job_with([(1, 1), (2, 2)])[:92], "short"),
        (job_with(policy=b""), ""),
        (job_with(policy=b"idle\n"), "idle"),
        (job_with(policy=b"constant\n"), "constant"),
        (job_with(policy=b"custom\npower_w = 1"), "power_w"),
        (job_with(policy=b"custom\n1 / 0"), "ZeroDivisionError"),
        (job_with(policy=b"custom\nraise SystemExit"), "SystemExit"),
        (job_with(bits=0), "size"),
        (job_with(bits=math.inf), "size"),
        (job_with(bandwidth=0), "bandwidth"),
        (job_with(users=0), "gain"),
        (job_with(maximum=0), "maximum"),
        (job_with(capacity=0), "capacity"),
        (job_with(circuit=-1), "circuit"),
        (job_with(circuit=1, maximum=1), "maximum"),
        (job_with([(0, 1)]), "power"),
        (job_with([(1, 1), (2, 0)]), "rate"),
    ]:
        # A node with no room for the job may refuse it already here.
        link.ask("U", bytes(2) + job)
        assert_error(link.ask("J"), REFUSED, cause)


def test_a_policy_that_fails_loses_its_job(link, assert_error, require):
    require("custom")
    source = "def power_w(node):\n    raise ValueError('x' * 400)\n"
    link.start(Job(1, Model(), Policy("loud.py", source=source)).encode())

    assert_error(link.ask("A", arrival(0, 1)), POLICY_FAILED)
    assert_error(link.ask("A", arrival(0, 1)), NO_JOB)


def test_a_job_that_exhausts_the_memory_is_refused(link, assert_error, require):
    require("custom", "library")
    # What a policy raises is its own failure, so the memory runs out as that is described.
    source = b"class Big(Exception):\n  def __str__(self):\n    raise MemoryError\nraise Big()"
    link.upload(job_with(policy=b"custom\n" + source))

    assert_error(link.ask("J"), REFUSED, "memory")
    assert_error(link.ask("U", b"\1\0x"), REFUSED, "hole")


def test_only_a_guarded_reply_has_a_second_phase(link, require):
    require("guard")
    for prefix, phases in [(b"", 1), (b"guard\n" + struct.pack("<d", 0), 2)]:
        link.start(job_with(policy=prefix + b"glo\n"))

        assert len(link.ask("A", arrival(0, 1)).payload) == phases * struct.calcsize("<ddBdB")


def test_a_job_that_ends_within_the_guards_slack_is_refused(link, require, assert_error):
    require("guard")
    link.upload(job_with(policy=b"guard\n" + bytes(7)))

    assert_error(link.ask("J"), REFUSED, "short")
