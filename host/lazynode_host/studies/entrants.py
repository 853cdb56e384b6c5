"""The traces and policies of a study, from whatever a caller passes, each under its own name."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals, ArrivalsLike, is_frame
from lazynode_host.jobs.policy import Policy, PolicyLike
from lazynode_host.traces import Trace
from lazynode_host.traces.reading import as_trace

Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]
Traces = Iterable[ArrivalsLike] | Mapping[str, ArrivalsLike]


def listed(given: Any) -> list[Any]:
    """The items of a collection, or else the one thing that was given."""
    if isinstance(given, str | bytes | PathLike) or callable(given):
        return [given]
    try:
        items = iter(given)
    except TypeError:
        return [given]
    return list(items)


def named_traces(given: Traces) -> tuple[Trace, ...]:
    if isinstance(given, Mapping):
        traces = [replace(as_trace(one, str(key)), name=str(key)) for key, one in given.items()]
    else:
        is_one = is_frame(given) or isinstance(given, Arrivals)
        items: list[Any] = [given] if is_one else listed(given)
        traces = [as_trace(item, f"trace {n}") for n, item in enumerate(items, 1)]
    _require_distinct("trace", [trace.name for trace in traces])
    return tuple(traces)


def named_policies(given: Policies) -> dict[str, Policy]:
    if isinstance(given, Mapping):
        names, policies = list(map(str, given)), list(map(Policy.of, given.values()))
    else:
        policies = list(dict.fromkeys(map(Policy.of, listed(given))))
        names = _numbered(policies)
    _require_distinct("policy", names)
    return dict(zip(names, policies, strict=True))


def _numbered(policies: Sequence[Policy]) -> list[str]:
    """Lambdas have no names of their own to change, so functions of one name get numbers."""
    totals, seen = Counter(policy.label for policy in policies), Counter[str]()
    names = []
    for policy in policies:
        seen[policy.label] += 1
        is_shared = policy.is_function and totals[policy.label] > 1
        names.append(policy.label + f" #{seen[policy.label]}" * is_shared)
    return names


def _require_distinct(kind: str, names: Sequence[str]) -> None:
    if not names:
        raise InputError(f"give at least one {kind}")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"more than one {kind} is named {name}; give each its own name")
