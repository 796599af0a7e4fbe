"""A complete sequence leaves its calibration to the instrument's own method."""

import msgspec
from msgspec import structs

from core_ext.analysis import Verdict
from core_ext.errors import PeakboxError
from core_ext.store.audit import Kind, add_record
from core_ext.store.methods import stored_method
from core_ext.store.parcels import latest_choice
from firmware_app.acquisition.box import Box
from firmware_app.acquisition.instrument import Instrument
from firmware_app.sampler.messages import SYSTEM
from firmware_app.sequence.journal import Journal


def keep_calibration(box: Box, instrument: Instrument, journal: Journal) -> None:
    """Only a sound one, and only if the method and calibration are still those it began with."""
    progress = journal.progress
    latest = {step.method: event for step, event in progress.closed if step.update}
    for name, event in latest.items() if progress.sequence.keep_calibration else ():
        if event.outcome is None or event.outcome.result != Verdict.PASS:
            continue
        try:
            with box.method_lock:
                with box.store.reading() as db:
                    began_with = stored_method(db, progress.defined.methods[name])
                    choice = latest_choice(db, box.store.id, instrument.name)
                if choice is None or began_with != instrument.method:
                    continue
                box.use_method(instrument, method := journal.method(name))
                choice = structs.replace(
                    choice,
                    calibration_revision=method.calibration_id,
                    archive=None,
                    is_edit=True,
                    is_from_sequence=True,
                )
                with box.store.writing() as db:
                    body = msgspec.json.encode(choice)
                    add_record(
                        db,
                        Kind.CHOICE,
                        instrument.name,
                        body,
                        actor=SYSTEM,
                        reason="calibrated by a sequence",
                    )
            box.logbook.add(
                "info",
                "method changed",
                f"{instrument.name} now uses {method.title}.",
                instrument=instrument.name,
            )
        except PeakboxError as error:
            text = f"{instrument.name} may keep its earlier calibration: {error}"
            box.logbook.add("alert", "calibration not kept", text, instrument=instrument.name)
