"""Measures standards, and keeps the calibration that they give: beside the method, and archived."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from msgspec import Struct, structs

from core_ext.assay import Assay
from core_ext.calibration import (
    MAX_STANDARDS,
    Calibration,
    Standard,
    calibration_file,
    calibration_path,
    load_calibration,
)
from core_ext.errors import InputError, StoreError
from core_ext.formats.reading import Choices
from core_ext.method import Method
from core_ext.quantitation.calibrating import (
    Stamp,
    Update,
    filled_by_one_amount,
    next_calibration,
    standard_of,
    updated,
    with_exclusion,
)
from core_ext.quantitation.worksheet import Worksheet
from core_ext.sample_details import stated_volume, typed_number
from core_ext.store.audit import wall_time
from core_ext.store.database import Store
from core_ext.store.imports import import_of, trace_sha256
from core_ext.store.methods import save_calibration
from core_ext.store.results import Change, Draft, Processor
from core_ext.text_input import read_bytes
from net_link.whole_file import whole_file
from sync_client.file_processing import storable
from sync_client.sources import Source, file_processed, run_drafted


class Request(Struct, frozen=True, kw_only=True):
    sources: Sequence[Source]
    details: Mapping[str, str]
    channel: str | None
    choices: Choices
    update: Update
    weight_pct: float
    # Each a standard's number, alone or with a compound's name after a colon.
    exclude: Sequence[str]
    include: Sequence[str]
    actor: str
    reason: str


class Outcome(Struct, frozen=True):
    calibration: Calibration
    notes: list[str]


def calibrate(path: Path, method: Method, request: Request, archive: Store | None) -> Outcome:
    """`method` has its present calibration, if any. Nothing is kept unless all can be done."""
    earlier, notes = method.calibration, list[str]()
    if len(request.sources) > MAX_STANDARDS:
        raise InputError(f"a calibration holds at most {MAX_STANDARDS} standards")
    if request.sources and request.update == "new":
        method = structs.replace(method, calibration=None)
    elif earlier is None:
        raise InputError(f"{path}: it has no calibration yet to change; give standards, as new")
    assay = Assay(method)
    measured = [_measured(each, assay, request, archive, notes) for each in request.sources]
    notes += volume_notes([standard for standard, _ in measured])

    def revised(fresh: Sequence[Standard]) -> Calibration:
        standards = updated(method, fresh, request.update if fresh else "add", request.weight_pct)
        for choices, reason in ((request.exclude, request.reason), (request.include, "")):
            for choice in choices:
                standards = with_exclusion(standards, *_point_named(choice), reason)
        stamp = Stamp(wall_time(), request.actor, request.reason)
        return next_calibration(method.name, earlier, standards, stamp)

    if archive is None:
        _write(path, calibration := revised([standard for standard, _ in measured]))
        return Outcome(calibration, notes)
    with archive.writing() as db:
        drafts = [draft for _, draft in measured if draft]
        processor = Processor(Change(method=method))
        ids = processor.store(db, drafts, reason=request.reason, actor=request.actor)
        if None in ids:
            raise StoreError("a standard got another result meanwhile; look, and try again")
        result_ids = iter(ids)
        calibration = revised(
            [structs.replace(s, result_id=next(result_ids)) if d else s for s, d in measured]
        )
        for each in filter(None, (earlier, calibration)):
            save_calibration(db, each)
        _write(path, calibration)
    return Outcome(calibration, notes)


def volume_notes(standards: Sequence[Standard]) -> list[str]:
    volumes = {each.stated_volume for each in standards if not each.injection_volume_ul} - {""}
    note = (
        f"The standards' files give injection volumes of {' and '.join(sorted(volumes))}, which"
        " are not applied; give each the detail injection_volume_ul."
    )
    return [note] * (len(volumes) > 1)


def _point_named(choice: str) -> tuple[int, str | None]:
    number, colon, name = choice.partition(":")
    if not (number.strip().isdecimal() and len(number) < 10):
        raise InputError(f"{choice[:60]!r}: give a standard's number, as in 3 or 3:Caffeine")
    return int(number), name.strip() if colon else None


def _measured(
    source: Source, assay: Assay, request: Request, archive: Store | None, notes: list[str]
) -> tuple[Standard, Draft | None]:
    details = {"type": "standard", **request.details}
    if source.amount is not None:
        typed_number(source.amount, source.text)
        details |= dict.fromkeys(filled_by_one_amount(assay.method), source.amount) | {"level": ""}
    if source.is_file or archive is None:
        chromatogram, done = file_processed(
            source, assay, details, request.channel, request.choices
        )
        said = [*chromatogram.notes, *(done.analysis.notes if done.analysis else ())]
        notes += [f"{source.text}: {note}" for note in said]
        standard = _standard(source, done.sheet, trace_sha256(chromatogram))
        file = storable(str(Path(source.text).absolute()))
        return structs.replace(
            standard, file=file, stated_volume=stated_volume(chromatogram.details)
        ), None
    with archive.reading() as db:
        change = Change(method=assay.method, details=details, channel=request.channel)
        draft = run_drafted(db, source, change)
        imported = import_of(db, draft.result.run_id)
    standard = _standard(source, draft.sheet, draft.result.run_sha256)
    if request.channel and request.channel not in {point.channel for point in standard.points}:
        notes.append(
            f"{source.text}: its compounds were not looked for in {request.channel};"
            " for an archived run, name the channel in the method's [identification]"
        )
    volume = stated_volume(imported.details) if imported else ""
    return structs.replace(standard, run_id=draft.result.run_id, stated_volume=volume), draft


def _standard(source: Source, sheet: Worksheet | None, sha256: str) -> Standard:
    assert sheet is not None
    try:
        return standard_of(sheet, sha256)
    except InputError as error:
        raise InputError(f"{source.text}: {error}") from None


def _write(method_path: Path, calibration: Calibration) -> None:
    """The file that it replaces is kept beside it."""
    data, path = calibration_file(calibration), calibration_path(method_path)
    if os.path.lexists(path):
        number = max(calibration.revision - 1, 1)
        while os.path.lexists(kept := path.with_suffix(f".{number}.toml")):
            number += 1
        with whole_file(kept) as file:
            file.write(read_bytes(path, 100))
    with whole_file(path) as file:
        file.write(data)


def with_present_calibration(path: Path, method: Method, *, is_replaced: bool) -> Method:
    """A damaged calibration is no obstacle to a new one."""
    if not os.path.lexists(beside := calibration_path(path)):
        return method
    try:
        return structs.replace(method, calibration=load_calibration(beside))
    except InputError:
        if is_replaced:
            return method
        raise
