"""The options that say where results go, and refusing bad ones before the work starts."""

import argparse
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.files import check_writable, write_atomically
from lazynode_host.cli.options.common import add_json_option, policy_names

_OUTPUT_FILES = ("junit", "save", "transcript", "report", "plot", "reproducer", "out", "uf2")
_INPUT_FILES = ("trace", "traces", "file", "policy", "radio", "region", "image", "board", "config")


def add_output_options(parser: argparse.ArgumentParser, *, wire: bool = True) -> None:
    """`wire` is for a command that talks to a node."""
    group = parser.add_argument_group("output")
    add_json_option(group)
    group.add_argument("--report", metavar="FILE.html", help="write the run as one offline page")
    group.add_argument("--plot", metavar="FILE", help="write the plots as .png, .svg or .pdf")
    group.add_argument("--junit", metavar="FILE", help="write the checks as JUnit XML")
    if not wire:
        parser.set_defaults(no_shrink=True, reproducer=None)
        return
    group.add_argument("--save", metavar="FILE.zip", help="keep the run, for `recheck`")
    group.add_argument(
        "--transcript",
        metavar="FILE",
        help="write every byte on the wire as text, even if the link fails",
    )
    shrinking = group.add_mutually_exclusive_group()
    shrinking.add_argument(
        "--reproducer",
        metavar="FILE.csv",
        help="if a check fails, save the few arrivals that still fail it",
    )
    shrinking.add_argument(
        "--no-shrink", action="store_true", help="if a check fails, do not look for a reproducer"
    )


def check_outputs(args: argparse.Namespace, more_inputs: Iterable[Path] = ()) -> None:
    """No output may be unwritable, or replace an input or another output."""
    taken = {path.resolve(): "an input" for path in more_inputs}
    for name in _INPUT_FILES:
        given = getattr(args, name, None) or []
        texts = given if isinstance(given, list) else [given]
        if name == "policy":
            texts = policy_names(texts)
        for path in texts:
            if os.path.isfile(path):  # noqa: PTH113 (Path would raise for an overlong name)
                taken[Path(path).resolve()] = "an input"
    for name in _OUTPUT_FILES:
        if (path := getattr(args, name, None)) is None:
            continue
        if path == "-":
            raise InputError(f"--{name} needs a file's name; standard output holds the result")
        check_writable(path)
        if Path(path).exists() and not Path(path).is_file():
            continue
        if (owner := taken.setdefault(Path(path).resolve(), f"--{name}")) != f"--{name}":
            raise InputError(f"--{name} would overwrite {path}, which is {owner}; name another")
    if getattr(args, "plot", None) is not None:
        from lazynode_host.report.canvas import check_plot_path

        check_plot_path(args.plot)


@contextmanager
def recording_link_errors(args: argparse.Namespace) -> Iterator[None]:
    """A run that the link cuts short still writes its JUnit file and its transcript."""
    from lazynode_host.exports.junit import write_junit_error

    try:
        yield
    except LinkError as error:
        if args.junit:
            write_junit_error(str(error), args.junit)
        if args.transcript:
            write_atomically(args.transcript, error.transcript)
        raise
