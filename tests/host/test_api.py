from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import lazynode_host
from lazynode_host import InputError, Job, Model, Task, optimum, read_trace, recheck, run
from lazynode_host.harness.bench import foreign_firmware_warning

PAIRS = [(0, 2), (1, 4)]


def test_every_exported_name_loads():
    assert all(getattr(lazynode_host, name) for name in lazynode_host.__all__)
    assert not hasattr(lazynode_host, "nothing")


def test_a_run_still_has_its_case():
    node = run(PAIRS, 1)

    assert node.case.completion_s == node.completion_s > 0
    assert (node.case.trace.total_energy_j, node.case.past) == (6, None)


def test_a_frame_is_never_taken_for_pairs():
    frame = pl.DataFrame({"time_s": [0.0, 5.0], "energy_j": [2.0, 4.0]})

    with pytest.raises(InputError, match="read_trace"):
        lazynode_host.Arrivals.of(frame)


def test_pairs_and_loaded_traces_serve_as_arrivals(tmp_path):
    lazynode_host.write_trace(tmp_path / "t.csv", PAIRS)

    for arrivals in (PAIRS, read_trace(tmp_path / "t.csv")):
        assert optimum(arrivals, 2.8).completion_s == pytest.approx(1.3255945672461273)
        assert Task(arrivals, Job(2.8)).trace.total_energy_j == 6
    with pytest.raises(InputError, match="read_trace"):
        optimum("t.csv", 2.8)


def test_one_node_with_numpy_numbers_and_a_path_for_a_policy_can_be_saved(tmp_path):
    (tmp_path / "own.py").write_text("def power_w(node):\n    return node.lazy_power_w()\n")
    model = Model(users=np.int64(2), gain_per_w=np.float32(1))

    node = run(PAIRS, np.int64(2), model=model, policy=tmp_path / "own.py", record=True)
    lazynode_host.save_run(node, tmp_path / "run.zip")

    assert lazynode_host.run_json(recheck(tmp_path / "run.zip")) == lazynode_host.run_json(node)


def test_a_board_with_other_firmware_earns_a_warning():
    info = run(PAIRS, 1).info

    assert foreign_firmware_warning("auto", info) is None
    assert "lazynode flash" in foreign_firmware_warning("auto", replace(info, firmware_hash="0"))
