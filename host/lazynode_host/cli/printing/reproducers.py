"""Shrinking the failed nodes of a run, and offering what comes of it."""

import argparse
from dataclasses import replace

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.cli.options.node import chosen_targets
from lazynode_host.cli.printing.replay_line import UNSAVED_NAME, fits_inline, replay_line
from lazynode_host.cli.terminal import print_text, progress_bar, warn


def find_reproducers(run: "api.Run", args: argparse.Namespace) -> "list[api.Reproducer | None]":
    """One entry for each node. Whatever goes wrong here, the run's verdict stands."""
    found: list[api.Reproducer | None] = [None] * len(run.nodes)
    failed = [index for index, node in enumerate(run.nodes) if not node.passed]
    if args.no_shrink or not failed:
        return found
    if getattr(args, "live", False):
        if args.reproducer:
            warn(f"{args.reproducer} was not written: a live run cannot be shrunk")
        return found
    from lazynode_host.adversary.shrinking import SHRINK_SECONDS

    targets, file = chosen_targets(args, len(found)), args.reproducer
    seconds = SHRINK_SECONDS / len(failed)
    try:
        for index in failed:
            with progress_bar("shrinking") as progress:
                small = api.shrink(
                    run.nodes[index], targets[index], seconds=seconds, progress=progress
                )
            if small:
                saved, file = file and _save(small, file), None
                found[index] = replace(
                    small, file=saved, command=replay_line(small.run, args, saved)
                )
    except KeyboardInterrupt:
        warn("shrinking was interrupted")
    if file:
        warn(f"{file} was not written: no plain trace was found that fails on one node")
    return found


def _save(reproducer: "api.Reproducer", file: str) -> str | None:

    try:
        api.write_trace(file, reproducer.arrivals)
    except InputError as error:
        warn(str(error))
        return None
    return file


def print_reproducer(reproducer: "api.Reproducer") -> None:
    from lazynode_host.report.summary import describe_reproducer

    print_text(f"\nReproducer: {describe_reproducer(reproducer)}")
    if not (reproducer.file or fits_inline(reproducer.run)):
        print_text(f"Add `--reproducer {UNSAVED_NAME}` to save the trace. Then:")
    print_text(f"  {reproducer.command}", wrap=False)
