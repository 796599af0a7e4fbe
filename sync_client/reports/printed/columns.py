"""The tables of peaks and amounts, with the columns that a layout asks for."""

from collections.abc import Iterable, Mapping, Sequence

from core_ext.analysis import GROUP, Analysis, Check, Finding, peak_findings
from core_ext.figures import FINDING_FIGURES, KNOWN_FIGURES, PAIR_FIGURES
from core_ext.result import ChannelResult
from sync_client.reports.analysis_tables import limit_text, value_text
from sync_client.reports.printed.document import Cell, Table, number, table, verdict
from sync_client.reports.printed.reported_run import ReportedRun

PEAK_COLUMNS = (
    *("number", "name", "rt_min", "start_min", "end_min", "area", "height", "area_pct"),
    *("code", "flags"),
)
AMOUNT_COLUMNS = ("name", "rt_min", "area", "amount", "unit", "amount_low", "amount_high", "flags")
# What a layout can ask for, beside a method's own columns.
OFFERED = {
    "peaks": tuple(dict.fromkeys([*PEAK_COLUMNS, "unit", *FINDING_FIGURES])),
    "amounts": tuple(dict.fromkeys([*AMOUNT_COLUMNS, "expected_min", *FINDING_FIGURES])),
}
_TITLES = {
    "number": "#",
    "rt_min": "Time (min)",
    "rrt": "RRT",
    "noise_peak_to_peak": "Peak to peak",
    "noise_6sd": "6 SD",
    "noise_rms": "RMS",
    "noise_astm": "ASTM",
    "lambda_max_nm": "λ max (nm)",
    "lambda_min_nm": "λ min (nm)",
    "lod": "LOD",
    "loq": "LOQ",
    "amount_low": "95% low",
    "amount_high": "95% high",
    "drift_per_min": "Drift per min",
    "plates_per_m": "Plates per m",
}
_ENDINGS = {"_min": " (min)", "_s": " (s)", "_s2": " (s²)", "_pct": " %", "_deg": " (°)"}
_IN_AMOUNT_UNITS = ("amount", "amount_low", "amount_high", "lod", "loq", "known_amount")


def title_of(key: str, signal_unit: str | None = None, custom: Mapping[str, str] = {}) -> str:
    """`custom` has the units of the method's own columns, whose names stay as they are."""
    if key in custom:
        return key + f" ({custom[key]})" * bool(custom[key])
    if key in ("area", "height") and signal_unit is not None:
        return f"{key.capitalize()} ({signal_unit or 'units'}{'·s' * (key == 'area')})"
    if key in _TITLES:
        return _TITLES[key]
    ending = next((each for each in _ENDINGS if key.endswith(each)), "")
    words = key.removesuffix(ending).replace("_", " ").capitalize()
    return words.replace("Signal to noise", "S/N") + _ENDINGS.get(ending, "")


def custom_units(runs: Iterable[ReportedRun]) -> dict[str, str]:
    return {column.name: column.unit for run in runs for column in run.method.columns}


def figure_names(analyses: Sequence[Analysis]) -> list[str]:
    """Without an accuracy where no amount is known."""
    names = dict.fromkeys(name for each in analyses for name in each.columns)
    findings = [finding for each in analyses for finding in each.findings]
    return [n for n in names if n not in KNOWN_FIGURES or any(n in f.figures for f in findings)]


def finding_name(finding: Finding, *, with_channel: bool = False) -> str:
    role = "group" if finding.kind == GROUP else finding.role
    remarks = ", ".join(filter(None, [finding.channel * with_channel, role]))
    return finding.label + f" ({remarks})" * bool(remarks)


def figure_cell(value: float | None, key: str) -> Cell:
    if key.endswith("_nm"):
        return number(value, "g")
    is_time = key.endswith("_min") and key != "drift_per_min"
    return number(value, ".3f" if is_time else ".2f" if key in ("area_pct", "height_pct") else "")


def finding_cell(finding: Finding | None, key: str) -> Cell:
    if key == "unit":
        return Cell(finding.unit if finding else "")
    if finding is None:
        return number(None)
    if key in PAIR_FIGURES and key not in finding.figures:
        return Cell("")
    return figure_cell(finding.expected_min if key == "expected_min" else finding.value(key), key)


def _completed(keys: Sequence[str], is_flagged: bool) -> list[str]:
    """No layout can part an amount from its unit, or a number from its flags."""
    keys = list(dict.fromkeys(keys))
    if "unit" not in keys and (places := [i for i, k in enumerate(keys) if k in _IN_AMOUNT_UNITS]):
        keys.insert(places[0] + 1, "unit")
    return keys + ["flags"] * (is_flagged and "flags" not in keys)


def peak_table(run: ReportedRun, result: ChannelResult, asked: Sequence[str] | None) -> Table:
    findings = peak_findings(run.analysis, result.name)
    is_named = any(each.name for each in findings.values())
    usual = [key for key in PEAK_COLUMNS if key != "name" or is_named]
    of_findings = bool(set(asked or ()) & set(_IN_AMOUNT_UNITS))
    flags = [
        dict.fromkeys([*peak.flags, *(findings[i].flags if of_findings and i in findings else ())])
        for i, peak in enumerate(result.peaks)
    ]
    keys = _completed(asked or usual, any(flags))
    totals = {size: sum(abs(getattr(p, size)) for p in result.peaks) for size in ("area", "height")}

    def cell_of(index: int, key: str) -> Cell | str:
        peak, finding = result.peaks[index], findings.get(index)
        if key in ("area_pct", "height_pct"):
            total, size = totals[key[:-4]], abs(getattr(peak, key[:-4]))
            return figure_cell(100 * size / total if total else None, key)
        if key in ("rt_min", "start_min", "end_min", "area", "height"):
            return figure_cell(getattr(peak, key), key)
        own: dict[str, Cell | str] = {
            "number": number(index + 1, "d"),
            "name": finding.name if finding else "",
            "code": peak.code,
            "flags": ", ".join(flags[index]),
        }
        return own[key] if key in own else finding_cell(finding, key)

    rows = ([cell_of(index, key) for key in keys] for index in range(len(result.peaks)))
    titles = [title_of(key, result.unit, custom_units([run])) for key in keys]
    return table(titles, rows, 2 if keys[:2] == ["number", "name"] else 1)


def finding_table(
    rows: Sequence[tuple[Sequence[Cell | str], ReportedRun, Finding]],
    keys: Sequence[str],
    leading: Sequence[str] = (),
) -> Table:
    """Each row has its cells under the `leading` titles, its run and its finding."""
    keys = _completed(keys, any(finding.flags for _, _, finding in rows))
    units = [run.signal_units.get(finding.channel, "") for _, run, finding in rows]
    shared = units[0] if len(set(units)) == 1 else None
    if shared is None and (sizes := [i for i, key in enumerate(keys) if key in ("area", "height")]):
        keys.insert(sizes[-1] + 1, "signal_unit")
    with_channel = len({finding.channel for _, _, finding in rows}) > 1

    def cells(finding: Finding, unit: str) -> list[Cell | str]:
        own = {
            "name": finding_name(finding, with_channel=with_channel),
            "flags": ", ".join(finding.flags),
            "signal_unit": unit,
        }
        return [own[key] if key in own else finding_cell(finding, key) for key in keys]

    custom = custom_units({id(run): run for _, run, _ in rows}.values())
    titles = ["Compound" if key == "name" else title_of(key, shared, custom) for key in keys]
    if shared is None:
        titles = [title + " (signal unit·s)" * (title == "Area") for title in titles]
    body = ([*row[0], *cells(row[2], unit)] for row, unit in zip(rows, units, strict=True))
    return table([*leading, *titles], body, len(leading) + 1)


def check_table(
    rows: Iterable[tuple[Sequence[Cell | str], Check]], leading: Sequence[str] = ()
) -> Table:
    return table(
        [*leading, "Of", "Figure", "Value", "Limit", "Verdict", "Note"],
        (
            [
                *first,
                *(check.subject, check.figure),
                Cell(value_text(check), None if check.figure == "found" else check.value),
                *(limit_text(check), verdict(check.verdict), check.note),
            ]
            for first, check in rows
        ),
        len(leading) + 2,
    )
