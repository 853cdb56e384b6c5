"""A Python function as the source of a policy file, which unpacks a copy of it.

So it goes wherever a file's text goes on the host: into each job afresh, to workers, under the
guard, and into the key of a sweep's journal.
"""

import base64
import inspect
import io
import pickle
import re
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import fields, is_dataclass
from functools import lru_cache, partial
from numbers import Real
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from lazynode_hil.errors import InputError

_CACHED = type(lru_cache(abs))


def name_of(function: Any) -> str:
    """Such as `reserve`, `lambda` or `reserve(hours=6)`."""
    if isinstance(function, partial):
        return _with_settings(name_of(function.func), function.args, function.keywords)
    if inspect.ismethod(function) and function.__name__ in ("power_w", "__call__"):
        return name_of(function.__self__)
    if is_dataclass(function) and not isinstance(function, type):
        shown = {
            one.name: getattr(function, one.name, None) for one in fields(function) if one.repr
        }
        return _with_settings(type(function).__name__, (), shown)
    name = str(getattr(function, "__name__", type(function).__name__)).strip("<>")
    if not inspect.isfunction(function):
        return name
    # Functions that one factory or one loop made differ in these alone.
    own = list(inspect.signature(function, follow_wrapped=False).parameters.values())
    settings = {one.name: one.default for one in own}
    for variable, cell in zip(
        function.__code__.co_freevars, function.__closure__ or (), strict=True
    ):
        try:
            settings[variable] = cell.cell_contents
        except ValueError:
            continue  # Not assigned yet.
    return _with_settings(name, (), settings)


def _with_settings(name: str, values: tuple[Any, ...], named: dict[str, Any]) -> str:
    settings = [*(("", value) for value in values), *((f"{k}=", v) for k, v in named.items())]
    shown = [
        f"{key}{value:g}" if isinstance(value, float) else f"{key}{value}"
        for key, value in settings
        if isinstance(value, Real) or (isinstance(value, str) and re.fullmatch(r"\w{1,20}", value))
    ]
    return f"{name}({', '.join(shown[:4])})" if shown else name


def source_of(function: Any, name: str) -> str:
    """`function` is called with the node, or has a method `power_w` that is."""
    if isinstance(function, type):
        raise InputError(f"the policy {name} is a class; pass an instance, such as {name}()")
    if inspect.ismethod(function) and function.__name__ == "power_w":
        function = function.__self__
    try:
        packed = base64.b64encode(_pack(function)).decode()
        unpack(packed)
    except Exception as error:  # An object's own way of pickling may raise anything.
        raise InputError(
            f"each job gets its own copy of the policy {name}, and something that it uses cannot "
            f"be copied ({error}); create or import that inside the function"
        ) from error
    learns = callable(getattr(function, "recall", None))
    return (
        f"from {__name__} import unpack\n"
        f"power_w, policy = unpack({packed!r})\n" + "recall = policy.recall\n" * learns
    )


def unpack(packed: str) -> tuple[Callable[[Any], object], Any]:
    """A new copy's `power_w`, and the copy."""
    policy = pickle.loads(base64.b64decode(packed))
    choose = policy.power_w if callable(getattr(policy, "power_w", None)) else policy

    def power_w(node: Any) -> object:
        answer = choose(node)
        # The firmware knows none of NumPy's numbers.
        return (
            answer.item()
            if isinstance(answer, np.generic | np.ndarray) and not answer.ndim
            else answer
        )

    return power_w, policy


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED):
            # It would go by its name, which says nothing of its code.
            return _cached, (value.__wrapped__, value.cache_parameters())
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            # With its tracking id, a class would be unpacked over the user's own, not as a copy.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _pack(function: Any) -> bytes:
    stream = io.BytesIO()
    with ExitStack() as stack:
        # By name, their code could change unseen, and their globals would outlive a job.
        for module in _users_modules():
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(stream).dump(function)
    return stream.getvalue()


def _users_modules() -> Iterator[ModuleType]:
    """The modules that are neither installed nor lazynode's, and that would go by name."""
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    known = cloudpickle.list_registry_pickle_by_value()
    for name, module in list(sys.modules.items()):
        # Through its dictionary, since a lazy module would load to answer.
        names = vars(module) if type(module) is ModuleType else {}
        file = names.get("__file__") or ""
        is_ours = name.partition(".")[0] in ("lazynode", "lazynode_hil", "lazynode_host")
        is_users = file.endswith(".py") and not file.startswith(installed) and not is_ours
        if is_users and names.get("__name__") == name and name not in known:
            yield module
