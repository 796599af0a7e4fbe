"""A lab's own template: what it is told, and how it is run."""

import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
from msgspec import structs

from core_ext.analysis import COMPOUND, GROUP, peak_findings, worst
from core_ext.errors import InputError
from sync_client.reports.printed.document import Block
from sync_client.reports.printed.layout import Design
from sync_client.reports.printed.reported_run import ReportedRun
from sync_client.reports.printed.scope import Scope
from sync_client.reports.printed.standing import run_standing
from sync_client.reports.printed.template_markup import MarkupReader

MAX_SECONDS = 10
_PEAK_FIELDS = ("rt_min", "start_min", "end_min", "area", "height", "code", "flags")


def check_template(template: str) -> None:
    try:
        _filled(template, [])
    except InputError as error:
        raise InputError(f"template: {error}") from None


def from_template(
    design: Design,
    kind: str,
    scopes: Sequence[Scope],
    sections: Sequence[str],
    section_of: Callable[[Scope, str], list[Block]],
) -> tuple[list[list[Block]], list[str]]:
    """Each scope's blocks, and notes on what the template holds that no report can."""
    bodies, ignored = [], set[str]()
    try:
        pages = _filled(design.template, [_context(kind, scope) for scope in scopes])
        for page, scope in zip(pages, scopes, strict=True):
            reader = MarkupReader(sections, partial(section_of, scope))
            bodies.append(reader.blocks_in(page))
            ignored |= reader.ignored
    except InputError as error:
        raise InputError(f"layout {design.name}: template: {error}") from None
    tags = ", ".join(f"<{tag}>" for tag in sorted(ignored))
    return bodies, [f"The template's {tags} had no effect."] * bool(ignored)


def _filled(template: str, contexts: list[dict[str, Any]]) -> list[str]:
    asked = {"template": template, "contexts": contexts, "seconds": MAX_SECONDS}
    try:
        done = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("template_process.py")],
            input=msgspec.json.encode(asked),
            capture_output=True,
            timeout=MAX_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"it takes longer than the limit of {MAX_SECONDS} s") from None
    except subprocess.CalledProcessError:
        raise InputError("it needs more time or memory than a template may have") from None
    if "error" in (answer := json.loads(done.stdout)):
        raise InputError(answer["error"])
    return list(answer["pages"])


def _context(kind: str, scope: Scope) -> dict[str, Any]:
    members = dict(scope.members()) if len(scope.runs) > 1 else {}
    runs = [
        _run(structs.replace(run, analysis=members[n].analysis) if n in members else run)
        for n, run in enumerate(scope.runs, 1)
    ]
    summaries = [batch.summary for batch in scope.batches] if members else []
    view = scope.sequence
    return {
        "kind": kind,
        "runs": runs,
        "run": runs[0] if runs else None,
        "sequence": view and {"id": view.id, "name": view.name, "state": view.state},
        "verdict": worst([*(run["verdict"] for run in runs), *(s.verdict for s in summaries)]),
        "statistics": [row for each in summaries for row in each.statistics],
        "checks": [check for each in summaries for check in each.checks],
    }


def _run(run: ReportedRun) -> dict[str, Any]:
    analysis, calibration = run.analysis, run.method.calibration
    channels = []
    for result in run.channels:
        found = peak_findings(analysis, result.name)
        peaks = [
            {name: getattr(peak, name) for name in _PEAK_FIELDS}
            | {"name": found[i].name if i in found else ""}
            for i, peak in enumerate(result.peaks)
        ]
        edits = list(map(str, result.edits))
        channels.append({"name": result.name, "unit": result.unit, "peaks": peaks, "edits": edits})
    return {
        "source": run.source,
        "sample": run.sample,
        "injected_at": run.injected_at,
        "method": run.method.name,
        "calibration": str(calibration) if calibration else None,
        "revision": run.revision and run.revision.number,
        "standing": run_standing(run).text,
        "signatures": run.revision.signatures if run.revision else [],
        "sha256": run.sha256,
        "verdict": analysis and analysis.verdict,
        "channels": channels,
        "compounds": [f for f in analysis.findings if f.kind in (COMPOUND, GROUP)]
        if analysis
        else [],
        "checks": analysis.checks if analysis else [],
    }
