"""One instrument as the box follows it: its channels, its runs and what the sampler says of it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from msgspec import Struct
from msgspec.structs import astuple

from core_ext.method import Method
from core_ext.run import RunHeader, RunState
from core_ext.sequence_step import Injection
from core_ext.sequencing.progress import ENDED_STATES
from core_ext.store.audit import wall_time
from core_ext.store.sequence_view import SequenceSummary
from core_ext.version import VERSION
from firmware_app.acquisition.arming import Readiness, readiness_of, save_readiness
from firmware_app.acquisition.baseline_monitor import Watch
from firmware_app.acquisition.channel_recorder import ChannelRecorder
from firmware_app.acquisition.feed import Feed
from firmware_app.acquisition.logbook import LANE, Level, Logbook
from firmware_app.acquisition.room import run_bytes
from firmware_app.acquisition.run_recorder import RunRecorder
from firmware_app.acquisition.scribe import Scribe
from firmware_app.acquisition.vitals import Vitals
from firmware_app.config import BoxConfig, InstrumentConfig
from firmware_app.sampler import messages as said
from firmware_app.sampler.cues import ZERO
from firmware_app.signals import signals_of, watched_signals

# A channel may be this long without a first reading before that is worth an entry.
_WARM_UP_S = 15.0
_MOST_UNHEARD = 1000
_MOST_PREPARED = 16
_STATE_WORDS = {ZERO: "was told to zero itself", "on": "is on", "off": "is off"}


@dataclass(frozen=True)
class Services:
    """What the instruments of a box share."""

    config: BoxConfig
    scribe: Scribe
    logbook: Logbook
    vitals: Vitals


class Prepared(Struct, frozen=True):
    """For a run of a sequence. An unidentified one has no injection."""

    method: Method
    injection: Injection | None


class Launched(Struct, frozen=True):
    run_id: str
    injection: Injection | None


class Halted(Struct, frozen=True):
    pass


Heard = Launched | Halted | said.Missed


class Instrument:
    """Used only under the box's lock. `order` sends to this instrument's conductor."""

    def __init__(
        self,
        config: InstrumentConfig,
        method: Method,
        services: Services,
        order: Callable[[said.Order], None],
    ) -> None:
        self.config, self.name = config, config.name
        self._services, self._order = services, order
        box = services.config
        self.feeds = [Feed(channel, box.reading_rate_hz(channel)) for channel in config.channels]
        self._use(method)
        self.standing = said.Standing()
        # From their start until they have a result, oldest first.
        self.runs: list[RunRecorder] = []
        # The sequence that it runs, or last ran since the box started.
        self.sequence: SequenceSummary | None = None
        # What a sequence has yet to take in, and the sampler's count of start signals with that.
        self.heard: deque[Heard] = deque(maxlen=_MOST_UNHEARD)
        self.signals = 0
        self._prepared: dict[int, Prepared] = {}
        self._permit: said.Permit | None = None
        self._troubles: dict[str, str] = {}
        self._first_ns: int | None = None
        self._now_ns = 0

    def _use(self, method: Method) -> None:
        box, self.method = self._services.config, method
        self.rates_hz = box.values_a_second(self.config, method)
        self.watches = [
            Watch(feed, signal, box.storage_rate_hz(feed.config, method))
            for feed in self.feeds
            for signal in watched_signals(self.config, feed.config, method)
        ]

    @property
    def run(self) -> RunRecorder | None:
        """The latest run, until its seal is on the disk."""
        return self.runs[-1] if self.runs and not self.runs[-1].is_sealed else None

    @property
    def open_run(self) -> RunRecorder | None:
        """The run whose end has not come."""
        return self.runs[-1] if self.runs and self.runs[-1].ending is None else None

    @property
    def runs_sequence(self) -> bool:
        return self.sequence is not None and self.sequence.state not in ENDED_STATES

    @property
    def hindrance(self) -> str | None:
        """Why no sample should be spent on it now."""
        faults = [f"{part}: {fault}" for part, fault in self.standing.faults.items()]
        faults += [f"{feed.config.name} has no signal" for feed in self.feeds if feed.value is None]
        faults += [f"{name} is moving" for name, at in self.standing.outputs.items() if at is None]
        if not (self._permit and self._permit.ready):
            faults.append((self._permit and self._permit.refusal) or "the box cannot record")
        return faults[0] if faults else None

    def prepare(self, prepared: Prepared) -> int:
        """Returns the token for a run's request. One for unidentified runs is kept longest."""
        token = max(self._prepared, default=0) + 1
        alike = [
            key
            for key, each in self._prepared.items()
            if bool(each.injection) == bool(prepared.injection)
        ]
        if len(alike) >= _MOST_PREPARED:
            del self._prepared[alike[0]]
        self._prepared[token] = prepared
        return token

    def take(self, report: said.InstrumentReport, now_ns: int) -> None:
        self._now_ns = now_ns
        for event in report.events:
            self._hear(event)
        blocks = [
            feed.take(source, now_ns)
            for feed, source in zip(self.feeds, report.channels, strict=True)
        ]
        recording = [run for run in self.runs if run.sealed is None]
        for run in recording:
            run.take(blocks, now_ns)
            self._pass_on(run)
        if not recording:
            for watch in self.watches:
                if block := blocks[self.feeds.index(watch.feed)]:
                    watch.monitor.take(block)
        self._log_troubles()

    def permit(self, permit: said.Permit) -> None:
        if permit != self._permit:
            self._permit = permit
            self._order(permit)

    def resume(self, readiness: Readiness) -> said.Outset:
        """What a new sampler is to start from."""
        run, self._permit = self.open_run, None
        duration_s = readiness.duration_s if self.config.contacts.start_input else None
        arming = said.unidentified(duration_s) if duration_s else None
        held, self.signals = readiness.held and arming is not None, 0
        if self._first_ns is not None:
            self.heard.append(said.Missed("The sampler was restarted", is_signal=False))
        self._stand(
            said.Standing(arming, readiness.halted, held=held), save=self._first_ns is not None
        )
        going = (run.id, run.zero_ns, run.duration_s) if run else None
        return said.Outset(arming, readiness.halted, going, held)

    def warn_of_absence(self, who: str) -> None:
        if self.standing.arming or self.config.contacts.always_armed:
            text = (
                f"The instrument was armed when {who} went down, and may have injected meanwhile."
                " It is armed again, and its runs are named Unidentified."
            )
            self.log("alert", "armed again", text, recurring=True)

    def _stand(self, standing: said.Standing, *, save: bool = True) -> None:
        if save and readiness_of(standing) != readiness_of(self.standing):
            self._services.scribe.write(LANE, save_readiness(self.name, standing))
        if standing.halted and not self.standing.halted:
            self.heard.append(Halted())
        self.standing = standing

    def run_bytes(self, duration_s: float) -> float:
        return run_bytes(self.method, self.rates_hz, duration_s)

    def log(
        self,
        level: Level,
        topic: str,
        text: str,
        run: RunRecorder | None = None,
        *,
        time_s: float | None = None,
        actor: str = said.SYSTEM,
        recurring: bool = False,
    ) -> None:
        if run and topic not in run.logged_topics:
            # However often it has happened in other runs, this one's record must say so.
            run.logged_topics.add(topic)
            recurring = False
        self._services.logbook.add(
            level,
            topic,
            text,
            instrument=self.name,
            run_id=run.id if run else None,
            time_min=self._time_min(run) if time_s is None else time_s / 60,
            actor=actor,
            recurring=recurring,
        )

    def _time_min(self, run: RunRecorder | None) -> float | None:
        return max(0.0, run.time_s(self._now_ns)) / 60 if run and run.ending is None else None

    def _hear(self, event: said.Event) -> None:
        run_id = getattr(event, "run_id", None)
        run = next((run for run in self.runs if run.id == run_id), None)
        match event:
            case said.Started():
                self._begin(event)
            case said.Standing():
                self._stand(event)
            case said.Missed():
                self.heard.append(event)
            case said.Counted(signals):
                self.signals = signals
            case said.UseMethod(method):
                self._use(method)
            case said.Mishap(topic, text):
                self.log("alert", topic, text, run, recurring=True)
            case said.Extended(_, duration_s, actor) if run:
                run.extend(duration_s, actor)
                text = f"The run was extended to {duration_s / 60:g} min."
                self.log("info", "run extended", text, run, actor=actor)
            case said.Ended() if run and run.ending is None:
                self.end(run, event)
            case said.Switched(_, cue, at_s) if run:
                what = _STATE_WORDS.get(cue.state, f"is at {cue.state}")
                late = f", {at_s - cue.at_s:.2f} s after its time" if at_s - cue.at_s > 0.05 else ""
                self.log("info", "switched", f"{cue.output} {what}{late}.", run, time_s=at_s)

    def _begin(self, started: said.Started) -> None:
        request, vitals, box = started.request, self._services.vitals, self._services.config
        own = Prepared(self.method, None)
        method, injection = astuple(self._prepared[request.cueing.token] if request.cueing else own)
        channels = [
            ChannelRecorder(
                feed,
                box.storage_rate_hz(feed.config, method),
                method,
                started.zero_ns,
                request.duration_s,
                self.config.zero_times_s(feed.config, method),
                signals_of(self.config, feed.config, method),
            )
            for feed in self.feeds
        ]
        header = RunHeader(
            box=self._services.config.name,
            started_at=wall_time(),
            duration_s=request.duration_s,
            method_revision="",
            software_version=VERSION,
            channels=[channel.layout for channel in channels],
            instrument=self.name,
            started_by_signal=started.by_signal,
            clock_synced=vitals.clock_synced,
            boot_id=vitals.boot_id,
        )
        run = RunRecorder(self._services.scribe, started, header, method, channels, injection)
        self.runs.append(run)
        self.heard.append(Launched(run.id, injection))
        for watch in self.watches:
            watch.monitor.restart()
        for channel, feed in zip(channels, self.feeds, strict=True):
            for block in feed.recent:
                channel.take(block)
        cause = (
            "by the start signal"
            if started.by_signal
            else "by the sequence"
            if injection
            else "by hand"
        )
        text = f"{request.sample.name} started {cause}."
        self.log("info", "run started", text, run, time_s=0, actor=request.actor)
        for feed in self.feeds:
            if feed.problem:
                self.log("warning", feed.problem.topic, _channel_text(feed), run, time_s=0)

    def end(self, run: RunRecorder, ended: said.Ended) -> None:
        ending, end_s = ended.ending, min(run.time_s(ended.time_ns), run.duration_s)
        run.end(ended.time_ns, ending)
        level: Level = "alert" if ending.state == RunState.INTERRUPTED else "info"
        because = f": {ending.reason}" if ending.reason else ""
        text = f"{run.sample.name} is {ending.state}{because}."
        self.log(level, f"run {ending.state}", text, run, time_s=end_s, actor=ending.actor)
        if ended.dropped_cues:
            text = f"Switches that were still to come at the run's end: {ended.dropped_cues}."
            self.log("warning", "timetable cut short", text, run, time_s=end_s)

    def _pass_on(self, run: RunRecorder) -> None:
        for channel, feed in zip(run.channels, self.feeds, strict=True):
            name, unit = feed.config.name, feed.config.unit
            if feed.value is None and channel.interrupt_fractions(run.elapsed_s):
                text = f"A fraction was cut short, as {name} has no signal."
                self.log("alert", "fraction cut short", text, run, recurring=True)
            if channel.cues:
                self._order(said.AddCues(run.id, channel.cues))
                channel.cues = []
            while channel.zeroing.made:
                time_s, offset, is_current = channel.zeroing.made.pop(0)
                what = f"{offset:.10g} {unit}" if isinstance(offset, float) else "its spectrum"
                text = f"{name} was zeroed: {what} is subtracted from here on."
                if not is_current:
                    text += " It had no signal then, so that is a reading from another time."
                self.log("info" if is_current else "warning", "auto-zero", text, run, time_s=time_s)

    def _log_troubles(self) -> None:
        """An entry when a channel's or the wiring's trouble begins, changes in kind, or ends."""
        self._first_ns = self._now_ns if self._first_ns is None else self._first_ns
        warming_up = self._now_ns - self._first_ns < _WARM_UP_S * 1e9
        found = {
            part: ("wiring fault", f"{part}: {fault}.")
            for part, fault in self.standing.faults.items()
        }
        for feed in self.feeds:
            if feed.problem and (feed.readings or not warming_up):
                found[f"channel {feed.config.name}"] = feed.problem.topic, _channel_text(feed)
        for part, (topic, text) in found.items():
            if self._troubles.get(part) != topic:
                self.log(
                    "warning", topic, text[0].upper() + text[1:], self.open_run, recurring=True
                )
        for part in self._troubles.keys() - found.keys():
            self.log("info", "in order", f"Now in order: {part}.", self.open_run, recurring=True)
        self._troubles = {part: topic for part, (topic, _) in found.items()}


def _channel_text(feed: Feed) -> str:
    return f"Channel {feed.config.name}: {feed.problem.text if feed.problem else ''}."
