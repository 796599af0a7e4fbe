"""An archived run, ready to plot and describe."""

import numpy as np
from msgspec import structs

from core_ext.errors import StoreError
from core_ext.live_run import Glimpse
from core_ext.result import ChannelResult
from core_ext.sample import TEXT_FIELDS, Sample
from core_ext.store.runs import StoredRun
from core_ext.trace import Channel
from sync_client.reports.analysis_tables import preparation_text
from sync_client.reports.plot import Panel

NO_RESULT = "No result has arrived yet: the run is still going on, or the sync is incomplete."
NO_TRACE = "The trace is not here: the box freed it once an archive had confirmed it."


def history_lines(run: StoredRun) -> list[str]:
    """The sample's details, then what the box's logbook says of the run."""
    sample = run.sample() or Sample(name="")
    details = {key: getattr(sample, key) for key in TEXT_FIELDS[1:]}
    details["details"] = preparation_text(sample)
    lines = [
        f"{key.capitalize().replace('Lims_', 'LIMS ')}: {text}"
        for key, text in details.items()
        if text
    ]
    for entry in run.logbook():
        when = entry.at if entry.time_min is None else f"{entry.time_min:.3f} min"
        level = "" if entry.level == "info" else f"{entry.level.upper()}: "
        lines.append(f"{when}: {level}{entry.text}")
    return lines


def panels_of(run: StoredRun) -> list[Panel]:
    if (result := run.result()) is None:
        raise StoreError(f"run {run.id}: {NO_RESULT}")
    return [(run.trace(channel.name), channel) for channel in result.channels]


def glimpse_panels(glimpse: Glimpse) -> list[Panel]:
    """Of the channels that have a point so far."""
    return [
        (
            Channel(
                name=live.name,
                unit=live.unit,
                time_min=np.array(trace.time_min),
                signal=np.array(trace.signal),
            ),
            ChannelResult(**structs.asdict(live), settings=None),
        )
        for live, trace in zip(glimpse.run.channels, glimpse.traces, strict=True)
        if trace.signal
    ]
