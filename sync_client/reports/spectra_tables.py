"""Purity and matches as rows, for the terminal, JSON and reports."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from core_ext.analysis import peak_findings
from core_ext.errors import InputError
from core_ext.figures import PURITY_FIGURES
from core_ext.spectra.meter import extremes, unlike_result
from core_ext.spectra.purity import Outcome, purity_of
from core_ext.spectra.settings import SpectraSettings
from sync_client.diode_array_runs import DiodeArrayRun
from sync_client.reports.spectra_plots import PurityView, purity_view

# By the figure: its title, and its format.
PURITY_COLUMNS = {
    "purity_ratio": ("Ratio", ".2f"),
    "purity_angle_deg": ("Angle (°)", ".2f"),
    "purity_threshold_deg": ("Threshold (°)", ".2f"),
    "purity_total": ("Total", ".4f"),
    "purity_3_point": ("3-point", ".4f"),
    "purity_lowest": ("Lowest", ".4f"),
    "lambda_max_nm": ("λ max (nm)", "g"),
}
PURITY_KEY = (
    "A peak is impure if its ratio is above 1: its spectrum then changes by more than noise"
    " explains. An impurity with the same spectrum, or the same time and shape, cannot be seen."
)


class PurityRow(Struct, frozen=True, kw_only=True):
    peak: str
    rt_min: float
    outcome: str
    figures: dict[str, float | None]
    # By the figure: why it is null, or what it rests on.
    notes: dict[str, str]
    # The figures that the run's result holds, where they are not these.
    in_result: str = ""


def purity_rows(
    run: DiodeArrayRun, indexes: Sequence[int]
) -> Iterator[tuple[PurityRow, PurityView | None]]:
    findings = peak_findings(run.analysis, run.result.name)
    for index in indexes:
        label, rt_min = run.label(index), run.result.peaks[index].rt_min
        try:
            peak = run.peak(index)
        except InputError as error:
            absent = dict.fromkeys([*PURITY_FIGURES, "lambda_max_nm"])
            notes = dict.fromkeys(absent, str(error))
            outcome = Outcome.NOT_JUDGED
            yield (
                PurityRow(peak=label, rt_min=rt_min, outcome=outcome, figures=absent, notes=notes),
                None,
            )
            continue
        purity = purity_of(peak)
        measures = purity.figures | {"lambda_max_nm": extremes(peak)["lambda_max_nm"]}
        row = PurityRow(
            peak=label,
            rt_min=rt_min,
            outcome=purity.test.outcome,
            figures={name: each.value for name, each in measures.items()},
            notes={name: each.note for name, each in measures.items() if each.note},
            in_result=unlike_result(findings.get(index), measures),
        )
        yield row, purity_view(label, peak, purity)


def purity_cautions(rows: Sequence[PurityRow]) -> list[str]:
    return [
        f"These are not the result's figures for {row.peak}. It has {row.in_result}."
        for row in rows
        if row.in_result
    ]


def purity_remarks(rows: Sequence[PurityRow]) -> list[str]:
    """Each note once, with the peaks that it is of."""
    peaks: dict[str, list[str]] = {}
    for row in rows:
        said: dict[str, str] = {}
        for name, (title, _) in PURITY_COLUMNS.items():
            if note := row.notes.get(name):
                said.setdefault(note, title)
        for note, title in said.items():
            peaks.setdefault(f"{title}: {note}", []).append(row.peak)
    return [f"{words} ({', '.join(names)})." for words, names in peaks.items()] + [PURITY_KEY]


def settings_text(settings: SpectraSettings) -> str:
    span = (
        "all wavelengths"
        if settings.range_nm is None
        else "{:g} to {:g} nm".format(*settings.range_nm)
    )
    background = "background corrected" if settings.background else "no background correction"
    return f"{span}, {background}, similarity as {settings.similarity}"
