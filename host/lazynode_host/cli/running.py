"""Runs tasks on the nodes that the command line names."""

import argparse
from collections.abc import Sequence
from functools import partial

from lazynode_hil.files import write_atomically
from lazynode_host.checker.verdict import Run
from lazynode_host.cli.options.destinations import recording_link_errors
from lazynode_host.cli.options.node import chosen_targets
from lazynode_host.cli.terminal import progress_bar, warn
from lazynode_host.closed_loop.options import LiveOptions
from lazynode_host.exports.saved import save_run
from lazynode_host.harness.bench import foreign_firmware_warning, run_nodes
from lazynode_host.jobs.task import Task


def run_tasks(tasks: Sequence[Task], args: argparse.Namespace) -> Run:
    work = zip(tasks, chosen_targets(args, len(tasks)), strict=True)
    with recording_link_errors(args), progress_bar("arrivals") as progress:
        run = run_nodes(work, progress=progress, record=bool(args.save or args.transcript))
    for node in run.nodes:
        if message := foreign_firmware_warning(node.target, node.info):
            warn(message)
    if args.transcript:
        parts = (node.transcript.text for node in run.nodes if node.transcript)
        write_atomically(args.transcript, b"\n".join(parts))
    if args.save:
        save_run(run, args.save)
    return run


def run_live_tasks(tasks: Sequence[Task], options: LiveOptions, args: argparse.Namespace) -> Run:
    from lazynode_host.closed_loop.runs import require_live_target, run_live

    targets = chosen_targets(args, len(tasks))
    for target in targets:
        require_live_target(target)
    with recording_link_errors(args), progress_bar("arrivals") as progress:
        run = partial(run_live, options=options, progress=progress)
        return Run.of([run(task, target=at) for task, at in zip(tasks, targets, strict=True)])
