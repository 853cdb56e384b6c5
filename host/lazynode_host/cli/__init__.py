"""The `lazynode` command. It reads `options/`, calls the library, and ends in `printing/`."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from lazynode import __version__
from lazynode_hil.errors import InputError, LazynodeError

# Only the chosen command's module is imported, which keeps `--help` quick.
COMMANDS = {
    "demo": "run the firmware on bundled real sunlight, and check it",
    "run": "stream a trace to a node, and check every decision",
    "check": "run the whole test suite on a node, and give one verdict",
    "rehearse": "run the node that you will flash through real weather",
    "size": "find the smallest panel and store for the node that you will flash",
    "optimum": "compute the best schedule that knowing the future allows",
    "trace": "say how a trace file was understood",
    "compare": "score policies side by side over many start times",
    "sweep": "compare policies over a grid of runs, counting the radio alone",
    "paper": "recompute the paper's examples, bounds and figures",
    "bound": "compute the lower bound on any online policy's ratio",
    "adversary": "search for the trace on which a policy does worst",
    "recheck": "check a saved run again, with no board",
    "boards": "list the known boards, and what is plugged in",
    "flash": "install the firmware on a board",
}

_EPILOG = """\
Start with `lazynode demo`. `lazynode COMMAND --help` lists a command's options.

exit codes:
  0  done, and every check passed
  1  the firmware failed a check
  2  bad input or usage
  3  the board or the link failed
  4  nothing was wrong, but the job cannot finish on this trace, or no size will do"""
_EXIT_BUG = 70


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lazynode",
        description="Run and check transmit-power firmware for energy-harvesting nodes.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lazynode {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviation that works today would break when a later release adds an option.
        command = commands.add_parser(
            name, help=summary, formatter_class=parser.formatter_class, allow_abbrev=False
        )
        if name == chosen:
            module = import_module(f"{__name__}.commands.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if argv is None:
        # Unwind on termination too, so that children are reaped and drafts removed.
        for stop in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
            if signal.getsignal(stop) != signal.SIG_IGN:
                signal.signal(stop, lambda number, _: sys.exit(128 + number))
    try:
        args = _build_parser(words[0]).parse_args(words, argparse.Namespace(words=words))
        exit_code: int = args.main(args)
        sys.stdout.flush()
    except LazynodeError as error:
        return _complain(str(error), error.exit_code)
    except KeyboardInterrupt:
        return _complain("interrupted", 130)
    except OSError as error:
        # Output that cannot be written would fail once more at the interpreter's last flush.
        if argv is None:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141  # the reader left, as `head` does
        return _complain(f"{error.filename or 'input or output'}: {error.strerror or error}", 2)
    except Exception as error:
        # Python would exit 1, which here means that the firmware failed a check.
        if argv is not None or os.environ.get("LAZYNODE_DEBUG"):
            raise
        hint = "this is a bug, and LAZYNODE_DEBUG=1 shows where"
        return _complain(f"{type(error).__name__}: {error}; {hint}", _EXIT_BUG)
    return exit_code


def _complain(message: str, exit_code: int) -> int:
    from lazynode_host.cli.terminal import complain

    complain(message)
    return exit_code
