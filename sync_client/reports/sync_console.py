"""A sync as it goes, in a terminal or a log."""

import sys
import threading
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeRemainingColumn

from core_ext.run import RunSummary
from core_ext.store.change_log import BATCH_ENTRIES
from core_ext.wording import printable
from sync_client.reports.terminal import say
from sync_client.sync.reception import Listener

# Where there can be no bar.
_LINE_EVERY_S = 5.0


class SyncConsole(Listener):
    """With `err`, everything goes to the error stream."""

    def __init__(self, *, err: bool = False) -> None:
        self.topics: set[str] = set()
        self._err, self._lock = err, threading.Lock()
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.completed:,} of {task.total:,} records"),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            disable=not sys.stderr.isatty(),
        )
        # For each long sync: its bar, its size, and when its next line is due.
        self._long: dict[str, tuple[TaskID, int, float]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            if self._long and not self._bars.disable:
                self._bars.stop()
            self._bars.disable = True

    def say(self, text: str, *, err: bool = False) -> None:
        """Above the bars, if any are showing where it goes."""
        if self._bars.live.is_started and (err or sys.stdout.isatty()):
            self._bars.console.out(printable(text), highlight=False)
        else:
            say(text, err=err)

    def inform(self, text: str) -> None:
        self.say(text, err=self._err)

    def arrived(self, box: str, run: RunSummary) -> None:
        self.inform(f"Archived run {run.id[:8]} ({run.state}) from {box}: {run.sample}")

    def noticed(self, box: str, topic: str, text: str) -> None:
        self.topics.add(topic)
        self.say(f"Warning: {box}: {text}", err=True)

    def troubled(self, box: str, trouble: str | None) -> None:
        if trouble:
            named = "" if trouble.startswith(box) else f"{box}: "
            self.say(f"Warning: {named}{trouble} (still trying)", err=True)
        else:
            self.inform(f"In contact with {box} again.")

    def progressed(self, box: str, entries_left: int) -> None:
        with self._lock:
            if box not in self._long:
                if entries_left <= BATCH_ENTRIES // 10:
                    return
                self._bars.start()
                bar = self._bars.add_task(printable(box), total=entries_left)
                self._long[box] = bar, entries_left, time.monotonic() + _LINE_EVERY_S
            bar, total, due = self._long[box]
            total = max(total, entries_left)
            self._bars.update(bar, total=total, completed=total - entries_left)
            if is_due := self._bars.disable and entries_left > 0 and time.monotonic() >= due:
                say(f"{box}: {total - entries_left:,} of {total:,} records.", err=True)
            self._long[box] = bar, total, time.monotonic() + _LINE_EVERY_S if is_due else due
            if not entries_left:
                self._bars.remove_task(self._long.pop(box)[0])
                if not (self._long or self._bars.disable):
                    self._bars.stop()
