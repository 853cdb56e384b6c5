"""The tests that any node must pass. They ship in the wheel, for `lazynode check`."""
