"""Tables for a terminal."""

import sys
from collections.abc import Collection, Sequence

import click
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from core_ext.analysis import Analysis
from core_ext.result import ChannelResult
from core_ext.run import RunSummary
from core_ext.trace import Chromatogram
from core_ext.wording import printable
from sync_client.reports.analysis_tables import Titled, remarks_of, tables_of
from sync_client.reports.peak_table import column_titles, peak_rows, remarks


def say(text: str, *, err: bool = False) -> None:
    click.echo(printable(text), err=err)


def print_details(chromatogram: Chromatogram) -> None:
    details = dict(chromatogram.details)
    if chromatogram.injected_at:
        details.pop("injection_time_as_written", None)
        say(f"Injected: {chromatogram.injected_at.replace('T', ' ')}")
    for key, text in details.items():
        say(f"{key[:1].upper()}{key[1:].replace('_', ' ')}: {' '.join(text.split())}")


def print_result(result: ChannelResult, analysis: Analysis | None) -> None:
    say("")
    say(f"Channel {result.name}: {result.points:,} points, {len(result.peaks)} peaks")
    if result.peaks:
        print_table(column_titles(result, analysis), peak_rows(result, analysis), numeric=range(7))
    for remark in remarks(result):
        say(remark)


def print_analysis(analysis: Analysis | None) -> None:
    if analysis is None:
        return
    for table in tables_of(analysis):
        print_titled(table)
    say("")
    for remark in remarks_of(analysis):
        say(remark)
    print_verdict(analysis.verdict)


def print_verdict(verdict: str | None) -> None:
    if verdict:
        say("")
        say(f"Verdict: {verdict.upper()}")


def print_titled(table: Titled) -> None:
    say("")
    say(table.title)
    print_table(table.columns, table.rows, table.numeric)


def print_runs(runs: Sequence[RunSummary]) -> None:
    if not runs:
        say("The archive has no runs.")
        return
    is_judged = any(run.verdict or run.provisional for run in runs)
    rows = [
        [
            *(run.id[:8], run.started_at or "", run.place, run.state),
            *[(run.verdict or "").upper() + " provisional" * run.provisional] * is_judged,
            run.sample or run.reason or "",
        ]
        for run in runs
    ]
    print_table(["Run", "Started", "Box", "State", *["Verdict"] * is_judged, "Sample"], rows)


def print_table(titles: list[str], rows: list[list[str]], numeric: Collection[int] = ()) -> None:
    columns = [
        Column(Text(printable(title)), justify="right" if number in numeric else "left")
        for number, title in enumerate(titles)
    ]
    table = Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # Wider than any table: a narrow terminal may wrap a line, but must never shorten a number.
    Console(file=sys.stdout, width=10_000).print(table)
