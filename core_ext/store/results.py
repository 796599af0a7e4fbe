"""Processing a sealed run, and storing what comes of it."""

import msgspec

from core_ext.errors import InputError, StoreError
from core_ext.method import Method
from core_ext.processing import process_channel, unprocessed
from core_ext.result import ChannelResult, Result
from core_ext.store.audit import Kind, add_record, read_record
from core_ext.store.database import Store
from core_ext.store.runs import StoredRun
from core_ext.trace import Channel
from core_ext.version import VERSION


def process_run(store: Store, run_id: str) -> Result:
    """Add a result, made from the stored trace with the method that the run was started with."""
    with store.reading() as db:
        run = StoredRun(db, run_id)
        if run.seal is None or run.sample_revision is None:
            raise StoreError(f"run {run_id} is not sealed, so it cannot be processed")
        method = read_record(db, run.header.method_revision, Method)
        result = Result(
            run_id=run_id,
            run_sha256=run.seal.sha256,
            method_revision=run.header.method_revision,
            sample_revision=run.sample_revision,
            software_version=VERSION,
            channels=[_outcome(run.channel(n), method) for n in range(len(run.header.channels))],
        )
    with store.writing() as db:
        add_record(db, Kind.RESULT, run_id, msgspec.json.encode(result), reason="run processed")
    return result


def _outcome(channel: Channel, method: Method) -> ChannelResult:
    try:
        return process_channel(channel, method)
    except InputError as error:
        return unprocessed(channel, str(error))
