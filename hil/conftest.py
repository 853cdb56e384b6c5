"""Keeps the project's own run short. `lazynode check` does not read this."""

from fnmatch import fnmatch

# These ask nothing of the chip's own mathematics, port or boot that the rest do not, so
# `micropython` and `float32` cover them.
_NOT_ON_THE_SLOW_EMULATOR = (
    "test_custom_policy.py::*",
    "test_forecast.py::*",
    "test_ledger.py::*",
    "test_library.py::*",
    "test_service.py::*",
    "*::test_arrivals_far_smaller_than_the_store_add_up*",
    "*::test_a_policy_that_raises_fails_the_run_but_not_the_node*",
    # A reboot in mid-run is noticed by that identifier.
    "*::test_a_reboot_changes_the_boot_identifier_only*",
    # Tables are plain arithmetic. The ones with ties stay, since a rounding decides those.
    "test_curves.py::*-one mode]",
    "test_curves.py::*-unsorted]",
    "test_curves.py::*-dominated]",
    "test_curves.py::*-equal powers]",
    "test_curves.py::*-several removals]",
    "test_curves.py::*-the last removes all]",
    "test_curves.py::*-a dent]",
)


def _is_left_out(item):
    return (
        item.path.parent.name == "suite"
        and item.callspec.params["lazynode_target"] == "rp2040"
        and any(
            fnmatch(f"{item.path.name}::{item.name}", each) for each in _NOT_ON_THE_SLOW_EMULATOR
        )
    )


def pytest_collection_modifyitems(config, items):
    if config.option.lazynode_target:
        return
    config.hook.pytest_deselected(items=[item for item in items if _is_left_out(item)])
    items[:] = [item for item in items if not _is_left_out(item)]
