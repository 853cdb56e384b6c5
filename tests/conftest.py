import gc
import os
import re

import pytest
from hypothesis import settings

# Seeded and without deadlines, so that a busy machine cannot fail a test.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Each process that loads NumPy or SciPy would start a thread for each core, and those spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# These start first, so that no worker is left with one of them when the others have finished.
_LONGEST = (
    "rp2040",
    "tests/host/studies/test_size.py",
    "tests/host/rehearsal/test_night.py",
    "tests/manual/test_walkthrough.py",
    "tests/host/closed_loop/test_on_pico.py",
    "tests/firmware/live/test_cuts.py",
    "tests/firmware/live/test_outbox.py",
    "tests/host/rehearsal/test_verdict.py",
    "tests/hil/flash/test_getting_in.py",
    "tests/hil/flash/test_transfer.py",
    "tests/host/checker/test_no_false_alarm.py",
    "tests/host/test_pytest_plugin.py",
    "tests/host/studies/test_sweep.py",
    "tests/host/cli/test_check.py",
)


def _share(nodeid):
    """What stays on one worker: a file, or all the suite's tests on one target."""
    target = re.match(r"hil/suite/.*?\[(cpython|float32|micropython|rp2040)\b", nodeid)
    return target[1] if target else nodeid.partition("::")[0]


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from xdist.scheduler import LoadFileScheduling

    class ByShare(LoadFileScheduling):
        _split_scope = staticmethod(_share)

    if config.option.dist != "loadfile":
        return None
    # It would start with the shares that have the most tests, which are quick ones.
    config.option.loadscopereorder = False
    return ByShare(config, log)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        ranks = {share: rank for rank, share in enumerate(_LONGEST)}
        items.sort(key=lambda item: ranks.get(_share(item.nodeid), len(ranks)))


def pytest_collection_finish():
    # Every full collection would walk all that the tests have imported.
    gc.freeze()
