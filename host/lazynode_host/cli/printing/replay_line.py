"""The `lazynode run` command line that repeats a run."""

import argparse
import os
import shlex
import subprocess

import lazynode_host as api
from lazynode_host.basics.model import Model

UNSAVED_NAME = "reproducer.csv"
_MOST_ARRIVALS_INLINE = 12
_ON_WINDOWS = os.name == "nt"
_MODEL_FLAGS = {
    "users": "--users",
    "bandwidth_hz": "--bandwidth",
    "gain_per_w": "--gain",
    "circuit_power_w": "--circuit-power",
    "max_power_w": "--max-power",
    "capacity_j": "--capacity",
    "initial_energy_j": "--initial-energy",
}
# These name things that the run itself does not hold, so they are repeated as they were given.
_GIVEN = (
    "policy",
    "constant_power",
    "radio",
    "path_loss",
    "region",
    "frequency",
    "firmware",
    "timeout",
)


def command_line(words: list[str]) -> str:
    """Quoted as this system's shell expects."""
    return subprocess.list2cmdline(words) if _ON_WINDOWS else shlex.join(words)


def fits_inline(run: "api.NodeRun") -> bool:
    """Whether the command can carry the trace itself, through a pipe."""
    return len(run.evidence.trace) <= _MOST_ARRIVALS_INLINE and not _ON_WINDOWS


def replay_line(run: "api.NodeRun", args: argparse.Namespace, file: str | None) -> str:
    """With no `file`, the trace is in the line if it fits, and else is called UNSAVED_NAME."""
    from lazynode_host.adversary.reproducer import csv_lines

    options = _options(run, args)
    if file is None and fits_inline(run):
        feed = command_line(["printf", r"%s\n", *csv_lines(run.evidence.trace)])
        return f"{feed} | {command_line(['lazynode', 'run', '-', *options])}"
    file = file or UNSAVED_NAME
    if file.startswith(("-", "synthetic:")):
        file = f".{os.sep}{file}"
    return command_line(["lazynode", "run", file, *options])


def _options(run: "api.NodeRun", args: argparse.Namespace) -> list[str]:
    from lazynode_hil.targets import is_started_here
    from lazynode_host.adversary.reproducer import exact

    model, paper = run.job.model, Model()
    values: dict[str, str | float | None] = {"--bits": run.job.bits}
    for name, flag in _MODEL_FLAGS.items():
        if getattr(model, name) != getattr(paper, name):
            values[flag] = getattr(model, name)
    values["--target"] = run.target if run.target != "cpython" else None
    values["--tolerance"] = run.tolerance or None
    values["--image"] = args.image if run.target == "rp2040" else None
    if not is_started_here(run.target):
        values |= {"--board": args.board, "--baud": args.baud}
    values |= {f"--{name.replace('_', '-')}": getattr(args, name, None) for name in _GIVEN}
    values["--guard-slack"] = run.job.policy.guard_slack or None
    words = ["--guard"] * (run.job.policy.guard_slack == 0)
    for flag, value in values.items():
        if value is not None:
            text = value if isinstance(value, str) else exact(value)
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words
