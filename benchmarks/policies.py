"""The policies' ratios to the optimum, as in docs/policies.md.

Run `python benchmarks/policies.py` for the three sites that pvlib carries, or name traces. Give a
trace's options in the same argument, as in 'meter.csv --unit kWh --cumulative'. The name `indoor`
stands for a synthetic office.
"""

import argparse
import shlex
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from itertools import product
from pathlib import Path

import numpy as np

from lazynode_hil.extras import require
from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.model import Model
from lazynode_host.cli.options.trace import add_trace_options, trace_options
from lazynode_host.jobs.policy import Policy
from lazynode_host.reference import curve_of
from lazynode_host.studies.scores import score_point
from lazynode_host.studies.starts import spread_starts_s
from lazynode_host.studies.trials import Batch, Point, Study, run_batch
from lazynode_host.traces import Trace, TraceOptions, read_trace, regroup
from lazynode_host.traces.shaping.split import split_trace

_JOB_HOURS = (1, 3, 9, 27, 80)
_STORE_HOURS = (1, 4, 16)
_STEP_S = 600.0
_FORECAST = Policy("forecast")
_POLICIES = {
    **{name: Policy(name) for name in ("glo", "eager", "forecast1", "forecast")},
    "guarded": _FORECAST.guarded(),
    "slack": _FORECAST.guarded(0.25),
    **{name: Policy(name) for name in ("greedy", "constant")},
}
_TABLES = {
    "ratios": ("glo", "forecast1", "forecast", "guarded", "slack"),
    "stores": ("glo", "eager", "forecast1", "forecast"),
}


def _read(path: object, name: str) -> Trace:
    return replace(read_trace(str(path), TraceOptions(area_m2=1, efficiency=1)), name=name)


def _pvlib_sites() -> Iterator[Trace]:
    require("pvlib", extra="formats", purpose="this benchmark")
    from pvlib.iotools import read_tmy2

    data = files("pvlib") / "data"
    yield _read(data / "723170TYA.CSV", "Greensboro")
    yield _read(data / "703165TY.csv", "Sand Point")
    hourly = read_tmy2(str(data / "12839.tm2"))[0]["GHI"].to_numpy()
    arrivals = Arrivals(3600.0 * np.arange(1, len(hourly) + 1), 3600.0 * hourly)
    yield Trace(name="Miami", format="TMY2", arrivals=arrivals, sampled=True, area_m2=1.0)


def _office(days: int = 180) -> Trace:
    """Lamps on weekdays from about 08:00 to about 17:30, and a window with 5% of their peak."""
    random = np.random.RandomState(0)
    time_s = _STEP_S * np.arange(1, days * 86400 / _STEP_S + 1)
    day, hour = (time_s // 86400).astype(int) % days, time_s / 3600 % 24
    is_in = (np.arange(days) % 7 < 5) & (random.random(days) > 0.05)
    on_h, off_h = random.normal(8, 0.75, days), random.normal(17.5, 1.5, days)
    lamps = is_in[day] & (on_h[day] < hour) & (hour < off_h[day])
    window = np.maximum(np.sin(np.pi * (hour - 6) / 12), 0) * random.uniform(0.2, 1, days)[day]
    arrivals = Arrivals(time_s, lamps + 0.05 * window)
    return Trace(name="indoor", format="synthetic", arrivals=arrivals, sampled=True)


def _named(argument: str) -> Trace:
    if argument == "indoor":
        return _office()
    parser = argparse.ArgumentParser(prog="a trace")
    parser.add_argument("file")
    add_trace_options(parser)
    args = parser.parse_args([argument] if Path(argument).exists() else shlex.split(argument))
    return replace(read_trace(args.file, trace_options(args)), name=Path(args.file).stem)


def _scaled(trace: Trace, mean_w: float) -> Trace:
    """In steps of ten minutes, with this mean harvest."""
    arrivals = regroup((split_trace(trace, _STEP_S) if trace.sampled else trace).arrivals, _STEP_S)
    energy_j = arrivals.energy_j * (mean_w * trace.duration_s / arrivals.total_energy_j)
    arrivals = Arrivals(arrivals.time_s, energy_j)
    return Trace(name=trace.name, format=trace.format, arrivals=arrivals, sampled=trace.sampled)


def _ratios(
    trace: Trace, mean_w: float, model: Model, names: list[str], args: argparse.Namespace
) -> list[Floats]:
    """Each policy's ratios. The starts take the sizes of job in turn."""
    trace = _scaled(trace, mean_w)
    study = Study((trace,), {name: _POLICIES[name] for name in names}, np.inf, args.cold)
    rate_bps = float(curve_of(model).rate_bps(mean_w))
    all_starts_s, each_size = spread_starts_s(trace, args.starts), []
    for turn, hours in enumerate(_JOB_HOURS):
        point = Point(0, hours * 3600 * rate_bps, None, model)
        starts_s = all_starts_s[turn :: len(_JOB_HOURS)]
        rows = run_batch(study, Batch(point, tuple(starts_s.tolist())))
        each_size.append([one.ratios for one in score_point(study, point, starts_s, rows).scores])
    return [np.concatenate(of_policy) for of_policy in zip(*each_size, strict=True)]


def _cell(ratios: Floats) -> str:
    """The median and the worst of the jobs that finished, and the share that did not."""
    finished = ratios[np.isfinite(ratios)]
    if not len(finished):
        return "never"
    text = f"{np.median(finished):.3f} / {finished.max():.2f}"
    unfinished = 1 - len(finished) / len(ratios)
    return f"{text}, {unfinished:.1%} never" if unfinished else text


def _print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", nargs="*", help="traces to use instead")
    parser.add_argument("--table", choices=_TABLES, default="ratios")
    parser.add_argument("--policies", nargs="+", choices=_POLICIES, help="other columns")
    parser.add_argument("--snr", nargs="+", type=float, default=(0.1, 1, 10), help="mean SNRs")
    parser.add_argument("--circuit", type=float, default=0.0, help="circuit power, as an SNR")
    parser.add_argument("--cold", action="store_true", help="tell the policies no past")
    parser.add_argument("--starts", type=int, default=1000, help="for each row")
    args = parser.parse_args()
    if args.starts < len(_JOB_HOURS):
        parser.error(f"--starts must be at least {len(_JOB_HOURS)}, one for each size of job")
    traces = [_named(argument) for argument in args.traces] or _pvlib_sites()
    names, has_stores = list(args.policies or _TABLES[args.table]), args.table == "stores"
    header = ("trace", "SNR", *["store, hours"] * has_stores, "jobs", *names)
    _print_row(*header)
    _print_row(*["---"] * len(header))
    for trace, mean_w, hours in product(
        traces, args.snr, _STORE_HOURS if has_stores else [np.inf]
    ):
        model = Model(circuit_power_w=args.circuit, capacity_j=hours * 3600 * mean_w)
        ratios = _ratios(trace, mean_w, model, names, args)
        cells = map(_cell, ratios)
        _print_row(trace.name, f"{mean_w:g}", *[hours] * has_stores, len(ratios[0]), *cells)


if __name__ == "__main__":
    main()
