"""Processing a sealed run, and storing what comes of it."""

from collections.abc import Sequence

import msgspec
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.edits import Edit
from core_ext.errors import InputError, StoreError
from core_ext.method import Method
from core_ext.processing import process_channel, unprocessed
from core_ext.result import ChannelResult, Result
from core_ext.store.audit import Kind, add_record, read_record
from core_ext.store.database import Store
from core_ext.store.recording import save_method
from core_ext.store.runs import StoredRun
from core_ext.trace import Channel, channel_number
from core_ext.version import VERSION


class Change(Struct, frozen=True, kw_only=True):
    """What a new result is to differ in. What is None stays as in the latest result."""

    method: Method | None = None
    # The channel that `edits` and `blank_run_id` are for, or None for all.
    channel: str | None = None
    edits: Sequence[Edit] | None = None
    # Empty for no blank.
    blank_run_id: str | None = None


def process_run(store: Store, run_id: str) -> Result:
    """Add a result, made from the stored trace with the method that the run was started with."""
    with store.reading() as db:
        run = StoredRun(db, run_id)
        result = _empty_result(run)
        method = read_record(db, run.header.method_revision, Method)
        result.channels.extend(
            _outcome(run.channel(number), method) for number in range(len(run.header.channels))
        )
    with store.writing() as db:
        add_record(db, Kind.RESULT, run_id, msgspec.json.encode(result), reason="run processed")
    return result


def revise_result(store: Store, run_id: str, change: Change, *, reason: str, actor: str) -> Result:
    """Add a revision of a run's result. Nothing is stored unless every channel can be done."""
    with store.reading() as db:
        run = StoredRun(db, run_id)
        result, latest = _empty_result(run), run.result()
        revision = latest.method_revision if latest else run.header.method_revision
        method = change.method or read_record(db, revision, Method)
        names = [layout.name for layout in run.header.channels]
        if change.channel is not None:
            channel_number(change.channel, names, "--channel")
        if change.edits and change.channel is None and len(names) > 1:
            raise InputError(f"edits are for one channel; give --channel: {', '.join(names)}")
        for number, name in enumerate(names):
            earlier = latest.channels[number] if latest else None
            edits, blank_id = (earlier.edits, earlier.blank) if earlier else ((), None)
            if change.channel in (None, name):
                edits = edits if change.edits is None else tuple(change.edits)
                blank_id = blank_id if change.blank_run_id is None else change.blank_run_id or None
            try:
                blank = _blank_channel(db, blank_id, run_id, name) if blank_id else None
                result.channels.append(
                    process_channel(
                        run.channel(number),
                        change.method or _as_for(earlier, method),
                        edits=edits,
                        blank=blank,
                        blank_name=blank_id,
                    )
                )
            except InputError as error:
                raise InputError(f"run {run_id[:8]}, channel {name}: {error}") from None
    with store.writing() as db:
        if StoredRun(db, run_id).result() != latest:
            raise StoreError(f"run {run_id[:8]} got another result meanwhile; look, and try again")
        if change.method:
            revision = save_method(db, change.method, actor)
        result = structs.replace(result, method_revision=revision)
        add_record(db, Kind.RESULT, run_id, msgspec.json.encode(result), reason=reason, actor=actor)
    return result


def _as_for(earlier: ChannelResult | None, method: Method) -> Method:
    """A method that names no detector keeps the one that it got before, whatever the default."""
    if not (earlier and earlier.settings):
        return method
    settings = method.for_channel(earlier.name).integration
    return Method(integration=structs.replace(settings, detector=earlier.settings.detector))


def _empty_result(run: StoredRun) -> Result:
    if run.seal is None or run.sample_revision is None:
        raise StoreError(f"run {run.id} is not sealed, so it cannot be processed")
    return Result(
        run_id=run.id,
        run_sha256=run.seal.sha256,
        method_revision=run.header.method_revision,
        sample_revision=run.sample_revision,
        software_version=VERSION,
        channels=[],
    )


def _blank_channel(db: Database, blank_id: str, run_id: str, name: str) -> Channel:
    blank = StoredRun(db, blank_id)
    names = [layout.name for layout in blank.header.channels]
    if blank_id == run_id:
        raise InputError("a run cannot be its own blank")
    if blank.seal is None:
        raise InputError(f"the blank, run {blank_id[:8]}, has not finished")
    if name not in names:
        raise InputError(f"the blank, run {blank_id[:8]}, has no such channel")
    return blank.channel(names.index(name))


def _outcome(channel: Channel, method: Method) -> ChannelResult:
    try:
        return process_channel(channel, method)
    except InputError as error:
        return unprocessed(channel, str(error))
