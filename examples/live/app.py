"""Sends the free heap as four bytes. Put your own sensor in `read`."""

import gc


def read() -> bytes:
    return gc.mem_free().to_bytes(4, "little")
