"""What `demo`, `run` and `recheck` share: presenting a run, and writing its files."""

import argparse
from collections.abc import Sequence

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.cli.printing.reproducers import find_reproducers, print_reproducer
from lazynode_host.cli.printing.unfinished import way_out
from lazynode_host.cli.terminal import (
    complain,
    print_json,
    print_table,
    print_text,
    print_verdict,
    say_where,
    warn,
)


def present(
    run: "api.Run", args: argparse.Namespace, *, note: str = "", default_report: str | None = None
) -> int:
    """`default_report` is written if `--report` is absent; failing to write it only warns."""

    reproducers = find_reproducers(run, args)
    if args.json:
        print_json(api.run_json(run, reproducers=reproducers))
    else:
        _print_run(run, reproducers, note)
    for node in run.nodes:
        if node.why_unfinished:
            name = f"{node.trace_name}: " * (len(run.nodes) > 1)
            advice = way_out(node.evidence.trace, node.job.model) if node.optimum_s is None else ""
            complain(name + node.why_unfinished + advice)
    if args.junit:
        api.write_junit(run, args.junit)
    if report := args.report or default_report:
        try:
            api.write_report(run, report, reproducers=reproducers, note=note)
            say_where("Report", report, aside=args.json)
        except InputError as error:
            if args.report:
                raise
            warn(f"{error}; --report FILE.html puts it elsewhere")
    if args.plot:
        api.save_plot(run, args.plot)
        say_where("Plot", args.plot, aside=args.json)
    return run.exit_code


def _print_run(run: "api.Run", reproducers: "Sequence[api.Reproducer | None]", note: str) -> None:
    from lazynode_host.report.summary import describe_pass

    if note:
        print_text(note + "\n")
    for number, (node, reproducer) in enumerate(zip(run.nodes, reproducers, strict=True), 1):
        print_node(node, f"Node {number}: " * (len(run.nodes) > 1) + node.trace_name)
        if reproducer:
            print_reproducer(reproducer)
        print_text("")
    granted = f"at a tolerance of {run.tolerance:g}" * bool(run.tolerance)
    passed = run.verdict == "pass"
    print_verdict(passed, describe_pass(run) if passed else granted)


def print_node(node: "api.NodeRun", title: str) -> None:
    print_table(_summary(node), title=title)
    for failure in node.failures:
        print_text(f"{failure.check}: {failure.message}", "red")


def _summary(node: "api.NodeRun") -> list[tuple[str, str]]:
    from lazynode_host.report.summary import (
        describe_errors,
        describe_guard,
        describe_ratio,
        ratio_basis,
    )

    info, link = node.info, node.link
    rows = [
        (
            "target",
            f"{node.target}: {info.implementation} {info.version}, {info.float_bits}-bit floats, "
            f"firmware {info.firmware_hash}",
        ),
        ("job", f"{format_quantity(node.job.bits, 'bit')} by {node.job.policy.label}"),
        ("decisions", f"{len(node.decisions):,} {describe_errors(node)}"),
        ("completion", describe_time(node.completion_s, like_s=node.optimum_s)),
        ("optimum", describe_time(node.optimum_s)),
    ]
    if node.ratio is not None:
        rows.append(("ratio", f"{describe_ratio(node.ratio)} ({ratio_basis(node)})"))
    if promise := describe_guard(node.job):
        rows.append(("guard", promise))
    if node.job.policy.is_first_rule:
        rows.append(("forecast", "by its first rule, which is the one that this firmware has"))
    if node.spilled_j:
        rows.append(("spilled", format_quantity(node.spilled_j, "J")))
    if link.damaged or link.reboots or link.reconnects:
        counts = f"{link.damaged} damaged lines, {link.resent} frames resent"
        rows.append(("link", f"{counts}, {link.reconnects} reconnections, {link.reboots} reboots"))
    return [*rows, *node.facts]


def describe_time(time_s: float | None, *, like_s: float | None = None) -> str:
    """A readable time, with the seconds beside it."""
    from lazynode_host.report.summary import readable_time

    readable = readable_time(time_s, like_s=like_s, digits=6)
    return readable if time_s is None or readable[-2:] == " s" else f"{readable} ({time_s:.9g} s)"
