"""A run or a rehearsal as JUnit XML: one suite for each node, and one test case for each check."""

import re
from collections.abc import Iterable
from xml.etree import ElementTree

from lazynode_hil.files import StrPath, write_atomically
from lazynode_host.checker.readings import MEANINGS
from lazynode_host.checker.verdict import NodeRun, Run, provenance
from lazynode_host.rehearsal import summary
from lazynode_host.rehearsal.result import Rehearsal

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_junit(run: Run | NodeRun | Rehearsal, path: StrPath) -> None:
    root = ElementTree.Element("testsuites", name="lazynode")
    if isinstance(run, Rehearsal):
        facts = dict(summary.what_ran(run) + summary.outcome(run))
        _add_suite(root, "lazynode.rehearsal", run, facts, MEANINGS)
    else:
        run = Run.of(run)
        for number, node in enumerate(run.nodes, 1):
            _add_node(root, f"lazynode.node{number}", node, shared=run.shares_a_channel)
    for suite in root:
        for attribute, tail in (("tests", ""), ("failures", "/failure"), ("skipped", "/skipped")):
            suite.set(attribute, str(len(suite.findall("testcase" + tail))))
    _write(root, path)


def write_junit_error(message: str, path: StrPath) -> None:
    """For a run that the link cut short: an error, which CI tells apart from a failed check."""
    root = ElementTree.Element("testsuites", name="lazynode")
    suite = _add(root, "testsuite", name="lazynode", tests="1", failures="0", errors="1")
    _add(_add(suite, "testcase", classname="lazynode", name="link"), "error", message=message)
    _write(root, path)


def _add_node(root: ElementTree.Element, name: str, node: NodeRun, *, shared: bool) -> None:
    facts = provenance(node.target, node.info, node.evidence.precision)
    facts |= {"trace": node.trace_name, "policy": node.job.policy.label}
    suite = _add_suite(root, name, node, facts, [*node.checks, *["capacity_region"] * shared])
    finishing = _add(suite, "testcase", classname=name, name="finishes")
    if node.completion_s is None:
        _add(finishing, "skipped", message=node.why_unfinished or "the run failed first")


def _add_suite(
    root: ElementTree.Element,
    name: str,
    run: NodeRun | Rehearsal,
    facts: dict[str, str],
    checks: Iterable[str],
) -> ElementTree.Element:
    suite = _add(root, "testsuite", name=name, errors="0", time=f"{run.wall_s:.3f}")
    properties = _add(suite, "properties")
    for key, value in facts.items():
        _add(properties, "property", name=key, value=value)
    for check in dict.fromkeys([*checks, *(failure.check for failure in run.failures)]):
        case = _add(suite, "testcase", classname=name, name=check)
        messages = [failure.message for failure in run.failures if failure.check == check]
        if messages:
            _add(case, "failure", message="\n".join(messages))
    return suite


def _add(parent: ElementTree.Element, tag: str, **attributes: str) -> ElementTree.Element:
    clean = {key: _NOT_XML.sub("\ufffd", value) for key, value in attributes.items()}
    return ElementTree.SubElement(parent, tag, clean)


def _write(root: ElementTree.Element, path: StrPath) -> None:
    ElementTree.indent(root)
    write_atomically(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")
