"""Runs tasks on the nodes that the command line names."""

import argparse
from collections.abc import Sequence
from functools import partial

import lazynode_host as api
from lazynode_hil.files import write_atomically
from lazynode_host.cli.options.destinations import recording_link_errors
from lazynode_host.cli.options.node import chosen_targets
from lazynode_host.cli.terminal import progress_bar, warn


def run_tasks(tasks: "Sequence[api.Task]", args: argparse.Namespace) -> "api.Run":
    from lazynode_host.harness.bench import foreign_firmware_warning

    work = zip(tasks, chosen_targets(args, len(tasks)), strict=True)
    with recording_link_errors(args), progress_bar("arrivals") as progress:
        run = api.run_nodes(work, progress=progress, record=bool(args.save or args.transcript))
    for node in run.nodes:
        if message := foreign_firmware_warning(node.target, node.info):
            warn(message)
    if args.transcript:
        parts = (node.transcript.text for node in run.nodes if node.transcript)
        write_atomically(args.transcript, b"\n".join(parts))
    if args.save:
        api.save_run(run, args.save)
    return run


def run_live_tasks(
    tasks: "Sequence[api.Task]", options: api.LiveOptions, args: argparse.Namespace
) -> "api.Run":
    from lazynode_host.closed_loop.runs import require_live_target

    targets = chosen_targets(args, len(tasks))
    for target in targets:
        require_live_target(target)
    with recording_link_errors(args), progress_bar("arrivals") as progress:
        run, work = partial(api.run_live, options=options), zip(tasks, targets, strict=True)
        return api.Run.of([run(task, target=target, progress=progress) for task, target in work])
