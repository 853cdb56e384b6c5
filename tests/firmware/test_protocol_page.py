"""docs/protocol.md against the firmware. Frames are read as the page says, not by our codec."""

import base64
import re
import struct
import zlib
from pathlib import Path

import pytest

from lazynode.link import protocol, service
from lazynode_hil.link.handshake import V1_FEATURES
from lazynode_host import Job

PAGE = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text(encoding="utf-8")
PLAN = "<ddBdB", "{:.6g} W for {:.6g} s; mode {}, share {:g}, other mode {}"
PAYLOADS = {
    "H": ("<BI", "version {}, session {}"),
    "h": ("<BIBH", "version {}, session {}, window {}, ring {}"),
    "U": (
        "<HdddIddddB",
        "offset {}: {:g} bits, {:g} Hz, {:g} /W, {} user, "
        "{:g} W, {:g} W, {:g} J, {:g} W, {} modes",
    ),
    "A": ("<dd", "{:g} s later, {:g} J"),
    "f": PLAN,
    "p": PLAN,
    "d": ("<d", "after {:.6g} s"),
    "q": ("<ddi", "{:.6g} J, {:.6g} bits, heap {}"),
}


def opened(line):
    """A frame's kind, its sequence number and fields, and the text after them."""
    data = base64.b64decode(line[1:], validate=True)
    body, kind = data[:-4], chr(data[0])
    assert data[-4:] == zlib.crc32(body).to_bytes(4, "little")
    assert line[0] == ("#" if kind.isupper() else "$")
    layout = "<H" + PAYLOADS.get(kind, ("<",))[0][1:]
    return kind, struct.unpack_from(layout, body, 1), body[1 + struct.calcsize(layout) :].decode()


def caption(line):
    kind, (sequence, *fields), text = opened(line)
    payload = PAYLOADS.get(kind, ("", ""))[1].format(*fields) + (f", {text!r}" if text else "")
    return f"{kind} {sequence}  {payload}".rstrip()


def exchange():
    """The page's requests, each with its reply."""
    frames = re.findall(r"^[#$][\w+/=]{12,}$", PAGE, re.MULTILINE)
    return list(zip(frames[::2], frames[1::2], strict=True))


def test_the_firmware_gives_the_replies_of_the_worked_exchange(monkeypatch):
    identity = opened(exchange()[0][1])[2]
    monkeypatch.setattr(service, "describe", identity.encode)
    node = service.Service()

    for request, reply in exchange():
        kind, fields, text = opened(node.feed(f"{request}\n".encode()).decode().removesuffix("\n"))

        # Another system's logarithm may differ in the last bit.
        assert (kind, pytest.approx(fields, rel=1e-14, abs=1e-12), text) == opened(reply)
    assert {opened(reply)[0] for _, reply in exchange()} == set("hkpfndq")


def test_each_frame_is_what_its_caption_says():
    captioned = re.findall(r"^([#$][\w+/=]{12,})\n +(.*)$", PAGE, re.MULTILINE)

    assert len(captioned) == 2 * len(exchange())
    assert [said for _, said in captioned] == [caption(line) for line, _ in captioned]


def test_the_hello_spelled_out_and_the_job_are_what_the_host_sends():
    hello, upload = (base64.b64decode(request[1:]) for request, _ in exchange()[:2])
    spelled = re.search(r"The first frame's base64 holds (.*)", PAGE)[1]

    assert bytes.fromhex(" ".join(re.findall(r"`(.*?)`", spelled))) == hello
    assert upload[5:-4] == Job(100).encode()


def test_every_feature_is_listed():
    table = PAGE.partition("### Features")[2].partition("\n## ")[0]
    first_column = " ".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE))

    assert set(re.findall(r"`(\w+)`", first_column)) == {
        *V1_FEATURES,
        *protocol.FEATURES.split(","),
    }
