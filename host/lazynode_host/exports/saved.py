"""A saved run: a zip of the jobs, the traces and the wire transcripts. It holds no verdict."""

import io
import json
import math
import zipfile
import zlib
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from lazynode_hil.errors import InputError, LazynodeError
from lazynode_hil.files import StrPath, atomic_output
from lazynode_hil.link.conversation import Outcome, conduct_job
from lazynode_hil.link.handshake import NodeInfo
from lazynode_hil.link.transcript import Playback, Transcript
from lazynode_hil.link.wire import LinkStats
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.checker import Precision, check
from lazynode_host.checker.decisions import Decisions
from lazynode_host.checker.precision import check_tolerance
from lazynode_host.checker.verdict import NodeRun, Run
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task

FORMAT, VERSION = "lazynode-run", 2
_MAX_UNPACKED_BYTES = 4 << 30


def save_run(run: Run | NodeRun, path: StrPath) -> None:
    """The run must have been made with `record=True`."""
    run = Run.of(run)
    with (
        atomic_output(path) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        index = {"format": FORMAT, "version": VERSION, "nodes": list(map(_describe, run.nodes))}
        archive.writestr("run.json", json.dumps(index, indent=1, allow_nan=False))
        for number, node in enumerate(run.nodes, 1):
            if node.transcript is None:
                raise InputError(
                    "this run has no transcript, so it cannot be saved; pass record=True"
                )
            archive.writestr(f"node{number}/wire.txt", bytes(node.transcript.text))
            archive.writestr(f"node{number}/trace.npy", _pack(node.evidence.trace))
            if node.evidence.past is not None:
                archive.writestr(f"node{number}/past.npy", _pack(node.evidence.past))


def recheck(path: StrPath, *, tolerance: float = 0.0) -> Run:
    """Check a saved run afresh, taking the node's decisions from its transcript."""
    check_tolerance(tolerance)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise InputError("it unpacks to more than 4 GiB")
            index = json.loads(archive.read("run.json"))
            if index["format"] != FORMAT or not index["nodes"]:
                raise ValueError("it holds no run")
            if index["version"] > VERSION:
                raise InputError(f"its format is version {index['version']}; upgrade lazynode")
            entries = enumerate(index["nodes"], 1)
            return Run.of(
                [_replay(archive, f"node{at}", entry, tolerance) for at, entry in entries]
            )
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except LazynodeError as error:
        raise InputError(f"cannot check {path}: {error}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not a run saved by `--save`, or is damaged: {error}"
        ) from error


def _describe(node: NodeRun) -> dict[str, Any]:
    # JSON has no infinity, and a limit that is left out is no limit.
    model = {name: value for name, value in asdict(node.job.model).items() if value != math.inf}
    return {
        "name": node.trace_name,
        "target": node.target,
        "bits": node.job.bits,
        "model": model,
        "policy": asdict(node.job.policy),
        "info": asdict(node.info),
        "link": asdict(node.link),
        "wall_s": node.wall_s,
    }


def _replay(
    archive: zipfile.ZipFile, folder: str, entry: dict[str, Any], tolerance: float
) -> NodeRun:
    modes = tuple(RadioMode(**mode) for mode in entry["model"]["modes"])
    job = Job(entry["bits"], Model(**entry["model"] | {"modes": modes}), Policy(**entry["policy"]))
    past_name = f"{folder}/past.npy"
    past = _unpack(archive.read(past_name)) if past_name in archive.namelist() else None
    task = Task(_unpack(archive.read(f"{folder}/trace.npy")), job, str(entry["name"]), past)
    transcript = Transcript(archive.read(f"{folder}/wire.txt"))
    outcome = Outcome(phases=job.phases)
    info, link = NodeInfo(**entry["info"]), LinkStats(**entry["link"])
    info = replace(info, features=tuple(info.features))
    task = task.on_node_with(info.features)
    requests = task.job.encode(), task.past_steps(), task.steps()
    conduct_job(Playback(transcript), *requests, outcome, query="query" in info.features)
    precision = Precision(info.float_bits, tolerance)
    evidence, failures = check(task, Decisions.from_outcome(outcome), precision)
    target, wall_s = str(entry["target"]), float(entry["wall_s"])
    return NodeRun(evidence, failures, info, target, task.name, link, wall_s, transcript)


def _pack(arrivals: Arrivals) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.stack([arrivals.time_s, arrivals.energy_j]), allow_pickle=False)
    return buffer.getvalue()


def _unpack(data: bytes) -> Arrivals:
    return Arrivals(*np.load(io.BytesIO(data), allow_pickle=False))
