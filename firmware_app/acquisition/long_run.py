"""A program that processes one sealed run and keeps its plots. Takes the folder and the id."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from core_ext.errors import PeakboxError
from core_ext.store.database import Store
from core_ext.store.results import process_run
from firmware_app.acquisition.stored_plots import stored_plots


def main(folder: str, run_id: str) -> None:
    os.nice(5)
    with suppress(OSError):
        # When memory runs out, the kernel is to end this rather than the recording.
        Path("/proc/self/oom_score_adj").write_text("1000")
    try:
        with Store(Path(folder)) as store:
            stored_plots(store, run_id)
            process_run(store, run_id)
    except PeakboxError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
