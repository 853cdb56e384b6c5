"""Mutate the firmware, and count what the HIL suite kills: `python -m benchmarks.mutation`."""

import argparse
import json
import sys
import tomllib
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from lazynode_hil.errors import InputError, LazynodeError
from lazynode_hil.files import check_writable
from lazynode_hil.firmware import Firmware
from lazynode_host.cli.terminal import complain, print_table, progress_bar, warn

if TYPE_CHECKING:
    from benchmarks.mutation.mutants import Mutant

_SCOPE = (
    *("node.py", "ledger.py", "curves.py", "solver.py", "job.py", "guard.py"),
    *("rates/", "policies/"),
    *("link/service.py", "link/description.py", "link/frames.py"),
)
_AIM = 0.98


def _equivalents() -> dict[str, str]:
    """The kind of each mutant that no test on `float32` should kill."""
    text = (Path(__file__).parent / "equivalent.toml").read_text(encoding="utf-8")
    groups = tomllib.loads(text)["group"]
    return {name: group["kind"] for group in groups for name in group["mutants"]}


def _measure(files: list[str], journal: Path | None) -> dict[str, str | None]:
    """The test that killed each mutant, or None."""
    if not find_spec("mutmut"):
        raise InputError("this needs the extra `mutation`, on Linux or Apple silicon")
    from benchmarks.mutation.mutants import mutants_of
    from benchmarks.mutation.trials import try_mutants

    sources = {
        file: source.decode()
        for file, source in Firmware.locate().sources().items()
        if file.startswith(_SCOPE)
    }
    if unknown := set(files) - set(sources):
        raise InputError(f"{min(unknown)} is not one of {', '.join(sources)}")
    earlier = _read_journal(journal) if journal else {}
    mutants = [mutant for file in files or sources for mutant in mutants_of(file, sources[file])]
    killers = {mutant.name: earlier.get(mutant.name) for mutant in mutants}
    waiting = [mutant for mutant in mutants if not killers[mutant.name]]
    with progress_bar("mutants") as progress:

        def report(mutant: "Mutant", killer: str | None) -> None:
            killers[mutant.name] = killer
            if journal:
                with journal.open("a", encoding="utf-8") as lines:
                    print(json.dumps([mutant.name, killer]), file=lines)
            progress(waiting.index(mutant) + 1, len(waiting))

        try_mutants(waiting, report)
    return killers


def _read_journal(journal: Path) -> dict[str, str | None]:
    check_writable(journal)
    try:
        lines = journal.read_text(encoding="utf-8").splitlines() if journal.exists() else []
        return dict(map(json.loads, lines))
    except (ValueError, TypeError) as error:
        raise InputError(f"{journal} is not a journal of mutants") from error


def _present(killers: dict[str, str | None]) -> float:
    """Print the counts and the survivors, and return the share killed."""
    kinds, files = _equivalents(), {name.split()[0] for name in killers}
    for name in kinds:
        if name.split()[0] in files and killers.get(name, "gone"):
            warn(f"listed as equivalent, but {'killed' if name in killers else 'gone'}: {name}")
    fates = {
        name: "killed" if killer else kinds.get(name, "survived")
        for name, killer in killers.items()
    }
    counts = Counter(fates.values())
    share = counts["killed"] / (counts["killed"] + counts["survived"])
    for name, fate in fates.items():
        if fate == "survived":
            print(f"survived: {name}")
    print_table(
        [
            ("mutants", str(len(fates))),
            *((fate, str(count)) for fate, count in counts.most_common()),
            ("killed, of all", f"{counts['killed'] / len(fates):.1%}"),
            ("killed, of those not listed in equivalent.toml", f"{share:.1%}"),
        ]
    )
    return share


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutation", description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE", help="such as rates/table.py")
    parser.add_argument(
        "--journal",
        type=Path,
        metavar="FILE",
        help="record each mutant's killer here, and pass over those that it shows as killed",
    )
    args = parser.parse_args()
    try:
        return int(_present(_measure(args.files, args.journal)) < _AIM)
    except LazynodeError as error:
        complain(str(error))
        return error.exit_code
    except KeyboardInterrupt:
        complain("interrupted")
        return 130


if __name__ == "__main__":
    sys.exit(main())
