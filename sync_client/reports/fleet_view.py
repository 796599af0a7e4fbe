"""The fleet in words, the same for the terminal and the browser."""

import time
from contextlib import suppress
from datetime import datetime

from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store import parcels
from core_ext.store.audit import entry_of
from core_ext.wording import span_text
from sync_client.sync import fleet
from sync_client.sync.dispatch import instruments_of
from sync_client.sync.fleet import KnownBox
from sync_client.sync.notices import Notice, open_notices

COLUMNS = ["Box", "State", "Backlog", "Last contact", "Route", "Address"]
_LATEST_SENT = 5
# After this, a state is no longer given as the present one.
_STALE_S = 120


class Sending(Struct, frozen=True):
    name: str
    fate: str
    text: str
    kind: str


class MethodInUse(Struct, frozen=True):
    instrument: str
    name: str
    revision: str
    calibration: str | None

    def __str__(self) -> str:
        return self.name + (f" (calibration {self.calibration[:8]})" if self.calibration else "")


class BoxView(KnownBox, frozen=True, kw_only=True):
    notices: list[Notice]
    methods: list[MethodInUse]
    # The latest, oldest first.
    sent: list[Sending]

    @property
    def needs_a_look(self) -> bool:
        return bool(self.trouble or self.notices)

    def cells(self) -> list[str]:
        contact = "never" if self._age_s is None else f"{span_text(self._age_s)} ago"
        address = self.url or self.announced_url or ""
        return [self.name, self._state, self._backlog, contact, self.route or "", address]

    def remarks(self) -> list[str]:
        """Whatever needs a look, but notices."""
        lines = [f"The last attempt failed: {self.trouble}"] if self.trouble else []
        if self.announced_state and not (self.route or self.url):
            lines.append("Announced over MQTT. To collect its runs, run `peakbox invite` on it.")
        elif self.announced_state in ("lost", "stopped"):
            lines.append(f"The broker reports it as {self.announced_state}.")
        waiting = (parcels.Fate.QUEUED, parcels.Fate.WAITING)
        return lines + [
            f"{s.kind.capitalize()} {s.name}: {s.fate}." for s in self.sent if s.fate in waiting
        ]

    @property
    def _age_s(self) -> float | None:
        if self.contact_at is None:
            return None
        return max(0, time.time() - datetime.fromisoformat(self.contact_at).timestamp())

    @property
    def _state(self) -> str:
        if self.trouble:
            return "no sync"
        if self._age_s is None:
            return "discovered" if self.announced_state else "unknown"
        if self.state is None:
            return "unknown"
        return f"was {self.state}" if self._age_s > _STALE_S else self.state

    @property
    def _backlog(self) -> str:
        if self.route is None:
            return ""
        if self.backlog_runs:
            return f"{self.backlog_runs:,} run{'s' * (self.backlog_runs > 1)}"
        return f"{self.backlog_entries:,} records" if self.backlog_entries else "none"


def box_views(db: Database) -> list[BoxView]:
    return [view_of(db, box) for box in fleet.all_boxes(db)]


def view_of(db: Database, box: KnownBox) -> BoxView:
    store, methods, sent = box.store or "", [], []
    for instrument in instruments_of(db, store):
        with suppress(StoreError):
            if latest := parcels.latest_choice(db, store, instrument):
                revision = latest.method_revision
                name, calibration = entry_of(db, revision).subject, latest.calibration_revision
                methods.append(MethodInUse(instrument, name, revision, calibration))
    for parcel in parcels.dispatched(db, store)[-_LATEST_SENT:]:
        outcome = parcels.outcome_of(db, parcel)
        sent.append(Sending(parcel.name, outcome.fate, outcome.text, parcel.kind))
    return BoxView(
        **structs.asdict(box), notices=open_notices(db, store), methods=methods, sent=sent
    )
