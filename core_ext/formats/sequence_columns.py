"""What the column titles of a sample list mean."""

import difflib
import re
from typing import NamedTuple

from core_ext.formats.sequence_cells import Line, quoted, squeezed
from core_ext.sequence_source import SequenceSource

MAX_LINES_ABOVE = 100
# Titles after the bar give way to a column with a title from before it.
_TITLES = {
    "sample": "sample samplename samples | name",
    "sample_id": "sampleid | id sampleno samplenumber",
    "vial": "vial vialno vialnumber vialposition vialpos viallocation platewell injectionvial"
    " | location position pos well samplelocation sampleposition",
    "method": "method methodname methodfile methodset methodsetreportmethod acqmethod"
    " acquisitionmethod | instrumentmethod processingmethod",
    "type": "type sampletype runtype | function",
    "level": "level lvl callevel caliblevel calibrationlevel",
    "injections": "injections injs injvial injlocation injpervial injectionsvial injectionspervial"
    " noofinjs noofinj noofinjections noinj noinjs numberofinjections reps repetitions replicates",
    "weight": "weight sampleweight samplewt wt sampleamount sampleamt mass samplemass",
    "multiplier": "multiplier mult multiplicationfactor multiplierfactor",
    "dilution": "dilution dil dilutionfactor dilfactor dilutfact df",
    "injection_volume_ul": "injectionvolume injvolume injvol injectionvol | volume vol",
    "amount": "amount standardamount stdamount | concentration conc",
    "internal_standard_amount": "internalstandardamount istdamount istdamt isamount intstdamount",
    "of": "of duplicateof spikeof",
    "lims_id": "limsid lims limsno",
    "comment": "comment comments | description sampleinfo sampleinformation note notes remarks",
    "update": "update updaterf rfupdate",
    "weight_pct": "weightpct",
    "interval": "interval calinterval calibrationinterval",
    "rules": "rule rules",
}
_FIELDS = {
    title: (field, rank)
    for field, titles in _TITLES.items()
    for rank, group in enumerate(titles.split("|"))
    for title in group.split()
}
# Vendors' columns that mean nothing here, and are no misspellings.
_UNUSED = re.compile(
    "no|line|lineno|row|index|updatert|rtupdate|datafile|filename|date|time|runtime|label"
    "|sample(set|setname|date|matrix|prep)|(inj|injection)(date|time|source|location)|site|value"
)
_FACTOR_WORDS = re.compile("dilut|verdünn|multipl|divisor|factor|weigh|einwaage|istd|amount|^conc")
_MEASURE = r"(?:[kmµμunpfd]?(?:g|l|mol|eq|val|m3|m³|m|iu)|cc)"
# Mg is magnesium.
_UNIT = re.compile(
    rf"(?!Mg\Z)(?i:(?:{_MEASURE}|pp[mbt]v?|(?:wt|vol|mol|mass)?[. -]?%(?: ?[wvm]/[wvm])?)"
    rf"(?: ?(?:/|per) ?[0-9]* ?{_MEASURE})?|units?)"
)
_BRACKETS = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_KEYED = re.compile(
    r"(amounts?|conc\.?|concentration|values?) ?(?:[:.] ?(.+)|\((.+)\)|\[(.+)\])", re.IGNORECASE
)
_MICROLITRES = {"ul": 1.0, "ml": 1000.0, "nl": 0.001}
_ASSUMED = {
    "sampleamount": "the sample's weight, which divides its amounts",
    "sampleamt": "the sample's weight, which divides its amounts",
    "volume": "the injection volume",
    "vol": "the injection volume",
    "df": "the dilution",
    "replicates": "the number of injections",
    **dict.fromkeys(
        ("amount", "concentration", "conc"),
        "what the vial holds of every calibrated compound, not the sample's weight",
    ),
}


class Column(NamedTuple):
    position: int
    title: str
    field: str
    # The compound or the formula value.
    key: str = ""
    unit: str = ""
    rank: int = 0

    @property
    def scale(self) -> float:
        return _MICROLITRES[self.unit] if self.field == "injection_volume_ul" else 1.0


def column_of(title: str, position: int = 0) -> Column | None:
    title = " ".join(title[:300].split())
    name, unit = title, ""
    if (split := _BRACKETS.fullmatch(title)) and _UNIT.fullmatch(split[2].strip()):
        name, unit = split[1], split[2].strip()
    if (keyed := _KEYED.fullmatch(name)) and (key := (keyed[2] or keyed[3] or keyed[4]).strip()):
        field = "values" if keyed[1].lower().startswith("value") else "amounts"
        if field == "values" or not _UNIT.fullmatch(key):
            return Column(position, title, field, key, unit)
        name, unit = keyed[1], key
    elif split:
        name, unit = split[1], split[2].strip()
    word = squeezed(name)
    if word[-2:] in _MICROLITRES and _FIELDS.get(word[:-2], ("",))[0] == "injection_volume_ul":
        word, unit = word[:-2], word[-2:]
    if word not in _FIELDS:
        return None
    field, rank = _FIELDS[word]
    if field == "injection_volume_ul":
        unit = squeezed(unit)
    return Column(position, title, field, "", unit, rank)


def find_titles(lines: list[Line]) -> tuple[int, int] | None:
    """Which line holds the titles, and how many of them are known."""
    alone = []
    for index, line in enumerate(lines[:MAX_LINES_ABOVE]):
        columns = [column_of(cell.text) for cell in line.filled]
        fields = {column.field for column in columns if column}
        # A few settings may share a line, but a line of titles holds no values.
        if len(fields) > 1 and (fields & {"sample", "sample_id"} or len(fields) > len(columns) / 2):
            return index, len(fields)
        if columns and columns[0] and columns[0].field in ("sample", "sample_id"):
            may_be_setting = len(columns) > 1 and squeezed(line.filled[0].text) == "name"
            alone.append((may_be_setting, index))
    return (min(alone)[1], 1) if alone else None


def read_columns(titles: Line, rows: list[Line], source: SequenceSource) -> list[Column]:
    found = []
    used = {position for row in rows for position, cell in enumerate(row.cells) if cell.text}
    for position in sorted(used | set(range(len(titles.cells)))):
        cell = titles.cell(position)
        if column := column_of(cell.text, position):
            found.append(column)
        elif position in used and cell.fault:
            source.errors.append(f"{titles.place}, column {position + 1}: {cell.fault}")
        elif cell.text:
            _leave_out(f"{titles.place}, column {cell.text[:60]}", cell.text, source)
        elif position in used:
            source.notes.append(f"Column {position + 1} has no title, and was left out.")

    columns: dict[tuple[str, str], Column] = {}
    for column in sorted(_with_sample_id_settled(found, source), key=lambda each: each.rank):
        first = columns.setdefault((column.field, column.key.casefold()), column)
        if first.rank < column.rank:
            source.notes.append(f"Column {column.title} was left out, as there is {first.title}.")
        elif first is not column:
            source.errors.append(
                f"{titles.place}, column {column.title}: it means the same as column"
                f" {first.title}; delete one"
            )
    checked = [_checked(column, titles.place, source) for column in sorted(columns.values())]
    return [column for column in checked if column]


def _with_sample_id_settled(columns: list[Column], source: SequenceSource) -> list[Column]:
    fields = {column.field for column in columns}
    settled = []
    for column in columns:
        if column.field == "sample_id" and "sample" not in fields:
            column = column._replace(field="sample")
            if column.rank:
                source.notes.append(f"Column {column.title} was taken for the sample's name.")
        elif column.field == "sample_id" and column.rank:
            source.notes.append(f"Column {column.title} was left out; a LIMS id's is LIMS ID.")
            continue
        elif column.field == "sample_id":
            column = column._replace(field="lims_id", rank=1)
            if "lims_id" not in fields:
                source.notes.append(f"Column {column.title} was taken for the LIMS id.")
        settled.append(column)
    return settled


def _leave_out(place: str, title: str, source: SequenceSource) -> None:
    word = squeezed(re.split(r"[(\[:]", title[:300])[0])
    alike = difflib.get_close_matches(word, _FIELDS, n=1, cutoff=0.8)
    alike = alike or [known for known in _FIELDS if len(word) > 3 and sorted(known) == sorted(word)]
    if title.startswith("#") or (_UNUSED.fullmatch(word) and ":" not in title):
        alike = []
    elif alike or _FACTOR_WORDS.search(squeezed(title)):
        hint = (
            f" (did you mean {_FIELDS[alike[0]][0]}?)" if alike else ", but it may change amounts"
        )
        source.errors.append(
            f"{place}: unknown title{hint}; correct it, or put # before it to leave the column out"
        )
        return
    source.notes.append(f"Column {quoted(title)} means nothing here, and was left out.")


def _checked(column: Column, place: str, source: SequenceSource) -> Column | None:
    title, unit = column.title, column.unit
    if assumed := _ASSUMED.get(squeezed(re.split(r"[(\[]", title)[0])) if not column.key else None:
        source.notes.append(f"Column {title} was taken for {assumed}.")
    problem = ""
    if column.field == "injection_volume_ul":
        if unit and unit not in _MICROLITRES:
            problem = "give the volume in µL, mL or nL"
        elif unit != "ul":
            done = "was converted to µL" if unit else "names no unit, so µL was assumed"
            source.notes.append(f"Column {title} {done}.")
        column = column._replace(unit=unit or "ul")
    elif column.field in ("dilution", "multiplier", "interval") and (
        _UNIT.fullmatch(unit) or squeezed(unit) in ("s", "min", "h")
    ):
        problem = f"it is a plain number here, and cannot be in {unit}"
    elif column.field == "weight" and "%" in unit:
        problem = "write Weight for the sample's weight, or weight_pct for a standard's share"
    elif unit and column.field in ("weight", "amount", "amounts", "internal_standard_amount"):
        source.notes.append(f"Column {title} is not converted: check that {unit} suits the method.")
    if problem:
        source.errors.append(f"{place}, column {title}: {problem}")
    return None if problem else column
