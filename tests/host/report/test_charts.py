import math

import numpy as np
import pytest

from lazynode_host import Model, run, save_plot
from lazynode_host.report import histories
from lazynode_host.report.axes import linear_axis, tolerance_axis, wide_axis
from lazynode_host.report.charts import NodeCharts
from lazynode_host.report.summary import describe_errors, describe_ratio
from lazynode_host.report.thinning import thin_dots, thin_line, thin_marks


def test_the_lines_are_the_papers_example(example):
    case, half_s = example.evidence, (62 + 125.23693137) / 2
    own, best = histories.of_node(case), histories.of_optimum(case)
    for history, times_s, values in (
        (histories.harvested_j(case, 125), [1, 61, 63], [2, 62, 126]),
        (histories.stored_j(case), [61, half_s], [62, 63]),
        (own.spent_j, [61, half_s, 126], [0, 63, 126]),
        (own.power_w, [61, half_s, 126], [0, 1.99250655, 0]),
        (own.bits_left, [61, half_s], [100, 50]),
        (best.spent_j, [31, 79], [31, 126]),
        (best.power_w, [31, 70], [1, 64 / 16.74041447]),
        (best.bits_left, [0, 62], [100, 38]),
    ):
        assert np.interp(times_s, *history) == pytest.approx(values)


def test_a_store_that_runs_dry_or_spills_is_drawn_so(bench):
    case = bench.run([(0, 2), (4, 9)], 50, model=Model(capacity_j=3), policy="constant").evidence
    power_w = histories.of_node(case).power_w
    assert np.interp([1, 3, 5, 8], *power_w) == pytest.approx([1, 0, 1, 0])
    assert histories.kept_j(case).value[-1] == pytest.approx(5)
    assert histories.averaged(power_w, 1).value[-1] == pytest.approx(5 / 7)


def test_a_dense_line_gets_a_mean(bench):
    pairs = [(second, 0.1 * (second % 2)) for second in range(400)]
    node = bench.run(pairs, 100, policy="constant")
    charts = NodeCharts(node)
    spread, mean = charts.power().lines
    assert (spread.role, mean.role) == ("range", "node")
    assert np.median(mean.y) / spread.y.max() == pytest.approx(0.05, rel=0.4)


def test_ties_are_set_apart():
    # In float32 the first arrival is exactly what the job needs, so the node waits.
    node = run([(0, np.log(2) * (1 + 1e-9)), (1, 1)], 1, target="float32")
    assert [dots.role for dots in NodeCharts(node).error().dots] == ["tie", "node"]
    assert "apart from" in describe_errors(node)


def test_thinning_keeps_every_columns_extremes():
    x, y = np.linspace(0, 0.999, 50_000), np.random.default_rng(1).normal(size=50_000)
    for thin in thin_line, thin_dots:
        kept_x, kept_y = thin(x, y, 100)
        assert len(kept_x) <= 400
        for column in range(100):
            whole, kept = y[np.floor(x * 100) == column], kept_y[np.floor(kept_x * 100) == column]
            assert (kept.min(), kept.max()) == (whole.min(), whole.max())
    assert thin_marks(np.array([0.101, 0.102, 0.9]), 100).tolist() == [0.101, 0.9]


@pytest.mark.parametrize(
    ("high", "unit", "title", "labels"),
    [
        (0.0031, "W", "x (mW)", "0 1 2 3"),
        (40 * 3600, "s", "x (h)", "0 12 24 36"),
        (365 * 86400, "s", "x (d)", "0 100 200 300"),
        (0, "J", "x (J)", "0 0.2 0.4 0.6 0.8 1"),
    ],
)
def test_axes_carry_sensible_units(high, unit, title, labels):
    axis = linear_axis("x", unit, 0, high)
    assert (axis.title, [label for _, label in axis.ticks]) == (title, labels.split())


def test_a_spike_gets_decades():
    axis = wide_axis("power", "W", 2e-4, 0.3)
    assert [label for _, label in axis.ticks] == ["0", "100 µW", "1 mW", "10 mW", "100 mW"]
    assert np.diff(axis.place([1e-3, 1e-2, 1e-1]), 2) == pytest.approx(0)


@pytest.mark.parametrize("worst", [0.5, 1.5, 1e9, 1e308])
def test_the_tolerance_keeps_its_room_beside_any_error(worst):
    low, high, beyond = tolerance_axis(worst).place([-1, 1, math.inf])
    assert high - low > 0.3
    assert beyond == 1 > high


def test_a_ratio_under_two_never_reads_as_two():
    assert list(map(describe_ratio, [1.5, 1.999996, 2])) == ["1.5000", "1.999996", "2.0000"]


def test_an_image_holds_every_chart_and_marks_a_failure(million, tmp_path):
    save_plot(million, tmp_path / "plot.svg")
    svg = (tmp_path / "plot.svg").read_text("utf-8")
    for label in "energy (kJ)", "power (W)", "stored (kJ)", "time (d)", "failed check":
        assert f"<!-- {label} -->" in svg
    assert len(svg) < 2e6
