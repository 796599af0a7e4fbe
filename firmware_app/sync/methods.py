"""Which method each instrument uses, and the parcels from a desk that bring one or a sequence."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import msgspec
from sqlite_utils import Database

from core_ext.calibration import Calibration
from core_ext.errors import InputError, PeakboxError, StoreError
from core_ext.method import Method
from core_ext.sequence_source import SequenceSource
from core_ext.settings_file import explain
from core_ext.store.audit import Kind, add_record, read_record, sha256
from core_ext.store.database import Store
from core_ext.store.logbook import log_now
from core_ext.store.methods import method_body, save_method, stored_method
from core_ext.store.parcels import Choice, Fate, Outcome, Parcel, latest_choice
from core_ext.version import VERSION
from firmware_app.acquisition.box import NotNowError
from firmware_app.acquisition.instrument import Instrument
from firmware_app.config import BoxConfig, InstrumentConfig
from firmware_app.config_file import check_method
from firmware_app.drivers.source import DeviceError
from firmware_app.sampler.messages import SYSTEM
from firmware_app.sequence.sequencer import SequencingBox

_CONTENTS: dict[str, type[Method | Calibration]] = {
    Kind.METHOD: Method,
    Kind.CALIBRATION: Calibration,
}
_log = logging.getLogger(__name__)


def chosen_methods(store: Store, config: BoxConfig, configured: Sequence[Method]) -> list[Method]:
    """At the start. A desk's method stands until the configured one is edited."""
    return [
        _chosen(store, config, instrument, method)
        for instrument, method in zip(config.all_instruments, configured, strict=True)
    ]


def _chosen(store: Store, config: BoxConfig, instrument: InstrumentConfig, own: Method) -> Method:
    digest, alert, is_edit = sha256(method_body(own)), None, True
    try:
        with store.reading() as db:
            choice = latest_choice(db, store.id, instrument.name)
            is_foreign = choice and (choice.archive or choice.is_from_sequence)
            sent = stored_method(db, choice.revisions) if choice and is_foreign else None
        if choice is None:
            is_edit = False
        elif choice.configured_sha256 == digest:
            if sent:
                check_method(config, instrument, sent, sent.name)
            # Said again at each start: after a restore, the desk's latest may be of a lost branch.
            with suppress(StoreError), store.writing() as db:
                _choose(db, instrument.name, choice, SYSTEM, "still in use at the start")
            return sent or own
        elif sent and sent != own:
            alert = (
                f"The method was edited on the box, and replaces {sent.title}."
                " Both revisions are kept."
            )
    except (InputError, StoreError) as error:
        alert = f"The configured method is used, as the last one cannot be: {error}"
    # A full disk must not keep the box from starting.
    with suppress(StoreError), store.writing() as db:
        revision = save_method(db, own, SYSTEM, "configured on the box")
        choice = Choice(
            method_revision=revision,
            calibration_revision=own.calibration_id,
            configured_sha256=digest,
            is_edit=is_edit,
        )
        _choose(db, instrument.name, choice, SYSTEM, "configured on the box")
        if alert:
            log_now(db, "method replaced", f"{instrument.name}: {alert}", SYSTEM, level="alert")
    if alert:
        _log.warning("%s", ascii(alert)[1:-1])
    return own


def _choose(db: Database, instrument: str, choice: Choice, actor: str, reason: str) -> None:
    add_record(db, Kind.CHOICE, instrument, msgspec.json.encode(choice), actor=actor, reason=reason)


class MethodKeeper:
    """Opens the parcels in the store, in order for each instrument. Each gets one outcome."""

    def __init__(self, box: SequencingBox, configured: Sequence[Method]) -> None:
        self._box, self._store = box, box.store
        names = (each.name for each in box.config.all_instruments)
        digests = (sha256(method_body(method)) for method in configured)
        self._configured = dict(zip(names, digests, strict=True))

    def tend(self) -> bool:
        """True while a parcel is still waiting."""
        query = """
            SELECT subject, record_id FROM entries AS parcel WHERE kind = ?
            AND NOT EXISTS (SELECT 1 FROM entries WHERE subject = parcel.subject AND kind = ?)
            ORDER BY position
        """
        with self._store.reading() as db:
            unopened = db.execute(query, [Kind.PARCEL, Kind.OUTCOME]).fetchall()
        busy: set[str] = set()
        for parcel_id, record_id in unopened:
            try:
                parcel, instrument = self._addressed(record_id)
                # A calibration is for the method that is in use once those before it are opened.
                if instrument.name in busy:
                    continue
                if parcel.kind == Kind.SEQUENCE:
                    self._load(parcel)
                else:
                    with self._box.method_lock:
                        self._apply(parcel, instrument, self._unpacked(parcel, instrument))
            except (NotNowError, DeviceError):
                busy.add(instrument.name)
            except InputError as error:
                with self._store.writing() as db:
                    _conclude(db, parcel_id, Outcome(Fate.REFUSED, str(error)))
                self._box.logbook.add("warning", "method refused", f"From the desk: {error}")
        return bool(busy)

    def _addressed(self, record_id: str) -> tuple[Parcel, Instrument]:
        with self._store.reading() as db:
            try:
                parcel = read_record(db, record_id, Parcel)
            except StoreError as error:
                raise InputError(str(error)) from None
        return parcel, self._box.instrument(parcel.instrument)

    def _load(self, parcel: Parcel) -> None:
        sequencer = self._box.sequencer
        try:
            source = SequenceSource(table=msgspec.json.decode(parcel.body, type=dict[str, Any]))
        except (ValueError, RecursionError):
            raise InputError(f"{parcel.name}: not a sequence") from None
        sequencer.load(source, parcel.instrument, parcel.actor, parcel.id)
        text = f"The sequence {parcel.name} is on the box, and waits to be started on its page."
        if parcel.start:
            try:
                sequencer.start(parcel.id, parcel.actor)
                text = f"The sequence {parcel.name} has started."
            except PeakboxError as error:
                text += f" It could not start at once: {error}"
        with self._store.writing() as db:
            _conclude(db, parcel.id, Outcome(Fate.IN_USE, text))
        self._box.logbook.add("info", "sequence", text, actor=parcel.actor)

    def _unpacked(self, parcel: Parcel, instrument: Instrument) -> Method:
        if (record := _CONTENTS.get(parcel.kind)) is None:
            raise InputError(f"{parcel.name}: Peakbox {VERSION} takes no {parcel.kind}; upgrade it")
        try:
            contents = msgspec.json.decode(parcel.body, type=record)
        except msgspec.ValidationError as error:
            cause = explain(error, record)
            raise InputError(f"{parcel.name}: {cause} (the box has Peakbox {VERSION})") from None
        except (ValueError, RecursionError):
            raise InputError(f"{parcel.name}: not a {parcel.kind}") from None
        if isinstance(contents, Calibration):
            method = instrument.method.calibrated_with(contents)
        else:
            method = contents
        check_method(self._box.config, instrument.config, method, parcel.name)
        return method

    def _apply(self, parcel: Parcel, instrument: Instrument, method: Method) -> None:
        clashes = method != instrument.method and self._undoes_an_edit(parcel, instrument)
        if clashes:
            outcome = Outcome(
                Fate.CONFLICT,
                f"The method was also changed on the box or by another desk. {instrument.name} goes"
                f" on with that one, {instrument.method.title}; {method.title} from"
                f" {parcel.actor} is kept beside it.",
            )
        else:
            self._box.use_method(instrument, method)
            text = (
                f"{instrument.name} now uses {method.title}, from {parcel.actor}: {parcel.reason}"
            )
            outcome = Outcome(Fate.IN_USE, text)
        with self._store.writing() as db:
            revision = save_method(db, method, parcel.actor, parcel.reason)
            if not clashes:
                digest = self._configured[instrument.name]
                choice = Choice(
                    method_revision=revision,
                    calibration_revision=method.calibration_id,
                    configured_sha256=digest,
                    archive=parcel.archive,
                )
                _choose(db, instrument.name, choice, parcel.actor, parcel.reason)
            _conclude(db, parcel.id, outcome)
        self._box.logbook.add(
            "alert" if clashes else "info",
            "method conflict" if clashes else "method changed",
            outcome.text,
            instrument=instrument.name,
            actor=parcel.actor,
        )

    def _undoes_an_edit(self, parcel: Parcel, instrument: Instrument) -> bool:
        with self._store.reading() as db, suppress(StoreError):
            if latest := latest_choice(db, self._store.id, instrument.name):
                is_seen = latest.mark == parcel.replaces
                return latest.is_unknown_to(parcel.archive) and not is_seen
        return False


def _conclude(db: Database, parcel_id: str, outcome: Outcome) -> None:
    add_record(db, Kind.OUTCOME, parcel_id, msgspec.json.encode(outcome), reason=outcome.fate)
