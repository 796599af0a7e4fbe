"""Which channels a stored run's result has: those recorded, then those extracted from spectra."""

from collections.abc import Sequence

from sqlite_utils import Database

from core_ext.method import Method, Revisions
from core_ext.result import Result
from core_ext.spectra.extraction import extracted_names, require_channel
from core_ext.store.methods import stored_method
from core_ext.store.runs import StoredRun


def channels_for(
    db: Database, run: StoredRun, method: Method, earlier: Result | None, asked: Sequence[str]
) -> list[str]:
    """One that somebody asked for, or worked on, stays when the method changes."""
    recorded, axes = run.recorded_names, run.axes
    for name in asked:
        require_channel(name, recorded, axes, "--channel")
    if not axes and (not earlier or len(earlier.channels) == len(recorded)):
        return recorded + extracted_names(recorded, axes, [*method.wanted_channels, *asked])
    kept = []
    if earlier:
        before = stored_method(db, Revisions(earlier.method_revision, earlier.calibration_revision))
        names = [each.name for each in earlier.channels]
        if before.wanted_channels == method.wanted_channels and set(asked) <= set(names):
            return names
        implied = extracted_names(recorded, axes, before.wanted_channels)
        if names != recorded + implied:
            implied = before.wanted_channels
        # A run's default channel gives way to a method's, but not to one that is added.
        gone = set(implied) - set(extracted_names(recorded, axes, method.wanted_channels))
        kept = [c.name for c in earlier.channels if c.name not in gone or c.edits or c.blank]
    return recorded + extracted_names(recorded, axes, [*method.wanted_channels, *kept, *asked])
