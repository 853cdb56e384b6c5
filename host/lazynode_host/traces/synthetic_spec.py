"""A synthetic source by name, as in `synthetic:solar,days=3,seed=1`."""

import inspect

from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import parse_quantity
from lazynode_host.traces.harvest.conversion import panel
from lazynode_host.traces.notes import Notes, quote
from lazynode_host.traces.synthetic import SOURCES
from lazynode_host.traces.trace import Trace

PREFIX = "synthetic:"
_KINDS = {"s": "time", "w": "power", "j": "energy", "hz": "frequency", "": "fraction"}
_FULL_SUN_W_PER_M2 = 1000.0


def generate(spec: str, notes: Notes) -> Trace:
    name, *settings = (part.strip() for part in spec.removeprefix(PREFIX).split(","))
    if name not in SOURCES:
        raise InputError(f"there is no source {quote(name)}; use one of {', '.join(SOURCES)}")
    parameters = inspect.signature(SOURCES[name]).parameters
    keys = {parameter.partition("_")[0]: parameter for parameter in parameters}
    values: dict[str, float] = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        parameter = keys.get(key, key)
        if parameter not in parameters or parameter in values:
            raise InputError(f"cannot use {quote(setting)}; set any of {', '.join(keys)}, once")
        if parameter == "seed" and not (text.isdecimal() and len(text) < 20):
            raise InputError(f"seed must be a whole number from 0, not {quote(text)}")
        kind = _KINDS[parameter.partition("_")[2]]
        values[parameter] = int(text) if parameter == "seed" else parse_quantity(text, kind)
    area_m2 = None
    lit = notes.options.area_m2 or notes.options.efficiency
    if name == "solar" and lit and "peak_w" not in values:
        area_m2, efficiency = panel(notes, "synthetic sunshine")
        values["peak_w"] = _FULL_SUN_W_PER_M2 * area_m2 * efficiency
    values = {key: parameter.default for key, parameter in parameters.items()} | values
    arrivals = SOURCES[name](**values)
    if not len(arrivals):
        raise InputError("nothing arrives with this seed; raise the rate or the duration")
    return Trace(
        name=spec,
        format="synthetic",
        arrivals=arrivals,
        sampled="step_s" in values,
        area_m2=area_m2,
        conversion=", ".join(f"{key}={value:.10g}" for key, value in values.items()),
        rows=len(arrivals),
        sample_period_s=values.get("step_s"),
    )
