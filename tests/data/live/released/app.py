"""Reports the free heap every ten minutes. Put your own sensor in `sample`."""

import gc
import json
import time

from lazynode.live.loop import LiveNode


def sample() -> bytes:
    return json.dumps({"ticks_ms": time.ticks_ms(), "free_bytes": gc.mem_free()}).encode()


def main(node: LiveNode) -> None:
    node.run()  # whatever a power cut left unsent
    while True:
        node.send(sample())
        node.sleep(600)
