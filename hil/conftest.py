"""Keeps the project's own run short. `lazynode check` does not read this."""

# These ask nothing of the chip's own mathematics, so `micropython` and `float32` cover them.
_NOT_ON_THE_SLOW_EMULATOR = {
    "test_custom_policy.py",
    "test_forecast.py",
    "test_ledger.py",
    "test_service.py",
}


def pytest_collection_modifyitems(config, items):
    if config.option.lazynode_target:
        return
    left_out = [
        item
        for item in items
        if item.path.parent.name == "suite"
        and item.path.name in _NOT_ON_THE_SLOW_EMULATOR
        and item.callspec.params["lazynode_target"] == "rp2040"
    ]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]
