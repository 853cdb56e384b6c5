"""Set LAZYNODE_SOAK_ARRIVALS for a longer soak, such as 1000000 overnight on a board."""

import os

ARRIVALS = int(os.environ.get("LAZYNODE_SOAK_ARRIVALS", "300"))


def run_job(node, count):
    run = node.run([(second, 1.0 if second else 1e7) for second in range(count)], 1e7)
    run.assert_passed()
    assert len(run.decisions) == count
    return (
        node.remote.status(heap=True).heap_bytes if "query" in node.remote.info.features else None
    )


def test_a_long_job_stays_right_and_the_heap_does_not_grow(lazynode_node):
    run_job(lazynode_node, 20)
    before = run_job(lazynode_node, 20)

    after = run_job(lazynode_node, ARRIVALS)

    info = lazynode_node.remote.info
    if "library" in info.features:
        assert (before is not None) == (info.implementation == "micropython")
    if before is not None:
        # The collector is conservative, so a stale pointer may pin a frame or two. The smallest
        # leak, one 16-byte block a decision, would be nine times this.
        assert after - before <= 512
