"""What the studies share: their options, their progress, and the columns of their tables."""

import argparse
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.basics.showing import Progress
from lazynode_host.cli.options.common import add_json_option, policy_names, quantity, whole_number
from lazynode_host.cli.options.node import add_policy_options, chosen_guard_slack
from lazynode_host.cli.terminal import progress_bar, warn
from lazynode_host.jobs.policy import POLICIES, Policy

DEFAULT_STARTS = 200
SCORE_HEADER = ("policy", "median", "95th", "worst", "unfinished", "spilled per job")


def add_study_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--starts",
        type=whole_number(1),
        metavar="N",
        help=f"the most start times to try in a trace (default: {DEFAULT_STARTS})",
    )
    parser.add_argument(
        "--cold", action="store_true", help="tell no policy the harvest before its job"
    )
    add_workers_option(parser)
    add_json_option(parser)
    add_policy_options(parser, several=True)


def add_workers_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=whole_number(1),
        metavar="N",
        help="processes to run (default: all cores, unless the work is brief)",
    )


def add_cluster_options(parser: argparse.ArgumentParser, also_times: str = "") -> None:
    group = parser.add_argument_group("cluster")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument(
        "--timeout",
        type=quantity("time"),
        default=10.0,
        metavar="T",
        help=f"how long to wait for the scheduler, or for a worker to join it{also_times} "
        "(default: 10s)",
    )


def check_cluster_options(args: argparse.Namespace) -> None:
    if args.workers and args.scheduler:
        raise InputError("--scheduler uses the cluster's workers, so --workers does not apply")


@contextmanager
def resumable_progress(study: str, units: str) -> Iterator[Progress]:
    """A progress bar, which says so if its first report has some work done already."""
    begun = False

    def report(done: int, total: int) -> None:
        nonlocal begun
        if done and not begun:
            warn(f"resuming an interrupted {study}, with {done} of {total} {units} done")
        begun = True
        update(done, total)

    with progress_bar(units) as update:
        yield report


def chosen_policies(args: argparse.Namespace) -> list[Policy]:
    names = policy_names(args.policy or POLICIES)
    if args.constant_power and "constant" not in names:
        raise InputError("--constant-power needs --policy constant")
    policies = {
        name: Policy.load(name, power_w=args.constant_power if name == "constant" else None)
        for name in names
    }
    # Two files of one name are told apart by their paths.
    short, slack = [policy.name for policy in policies.values()], chosen_guard_slack(args)
    return [
        replace(
            policy, name=name if short.count(policy.name) > 1 else policy.name, guard_slack=slack
        )
        for name, policy in policies.items()
    ]


def score_cells(score: "api.Score") -> list[str]:
    if not len(score.ratios):
        return [score.policy, *"-" * (len(SCORE_HEADER) - 1)]
    ratios = (score.median, score.p95, score.worst)
    spilled = f"{format_quantity(score.spilled_j, 'J', 3)} ({score.spilled_share:.0%})"
    return [
        score.policy,
        *(f"{ratio:.3f}" if ratio < math.inf else "never" for ratio in ratios),
        f"{score.unfinished} of {len(score.ratios)}",
        spilled if score.spilled_j else "0",
    ]


def ratio_note(scores: "Iterable[api.Score]", args: argparse.Namespace) -> str:
    """Claim the factor of 2 only for a policy that has it in every row."""
    proved: dict[str, bool] = {}
    for score in scores:
        proved[score.policy] = proved.get(score.policy, True) and score.is_guaranteed
    notes = ["Ratios are completion time over the optimum, and are measured."]
    slack = chosen_guard_slack(args)
    if any(proved.values()):
        bound = "under 2" if slack is None else "of at most 2"
        *others, last = filter(proved.get, proved)
        names = f"{', '.join(others)} and {last}" if others else last
        notes.append(f"A ratio {bound} is proved for {names}.")
    elif not slack:
        notes.append("No bound is proved here.")
    if slack is not None and not all(proved.values()):
        if slack:
            notes.append(
                "With an unlimited store, the guard ends each job within twice the optimum for "
                f"{100 * slack:g}% more bits."
            )
        notes.append("With a finite store, the guard promises nothing.")
    return " ".join(notes)
