"""An archived run, ready to plot."""

from core_ext.errors import StoreError
from core_ext.store.runs import StoredRun
from sync_client.reports.plot import Panel

NO_RESULT = "No result has arrived yet: the run is still going on, or the sync is incomplete."


def panels_of(run: StoredRun) -> list[Panel]:
    if (result := run.result()) is None:
        raise StoreError(f"run {run.id}: {NO_RESULT}")
    return [(run.channel(number), channel) for number, channel in enumerate(result.channels)]
