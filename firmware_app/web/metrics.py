"""The box's health for Prometheus. It is open to anyone, so it holds no signal and no sample."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from core_ext.version import VERSION
from firmware_app.acquisition.status import State, Status


def exposition(status: Status, unsynced_runs: int | None) -> bytes:
    return generate_latest(_Snapshot(status, unsynced_runs))


@dataclass
class _Snapshot:
    status: Status
    unsynced_runs: int | None

    def collect(self) -> Iterator[Metric]:
        status = self.status
        info = GaugeMetricFamily("peakbox_info", "Which box this is.", labels=["name", "version"])
        info.add_metric([status.name, VERSION], 1)
        yield info
        yield CounterMetricFamily(
            "peakbox_sampler_restarts", "Times that the sampler failed.", status.sampler_restarts
        )
        synced_at = status.last_sync_at
        for name, meaning, value in (
            ("needs_attention", "1 if a person should look.", status.verdict == "attention"),
            ("problems", "Things that are wrong now.", len(status.problems)),
            ("alerts", "Alerts not yet acknowledged.", len(status.alerts)),
            ("disk_free_bytes", "Free space for runs.", status.disk_free_bytes),
            ("disk_left_seconds", "Recording time left.", status.disk_days_left * 86_400),
            ("write_backlog_seconds", "Age of the oldest unwritten data.", status.write_backlog_s),
            ("temperature_celsius", "The board's temperature.", status.temperature_c),
            ("clock_synced", "1 if a time server has set the wall clock.", status.clock_synced),
            ("unsynced_runs", "Finished runs that no desk has.", self.unsynced_runs),
            (
                "last_sync_timestamp_seconds",
                "When a desk was last up to date.",
                datetime.fromisoformat(synced_at).timestamp() if synced_at else None,
            ),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"peakbox_{name}", meaning, float(value))
        yield self._states()
        yield from self._channels()

    def _states(self) -> Metric:
        labels = ["instrument", "state"]
        states = GaugeMetricFamily("peakbox_state", "1 for the present state.", labels=labels)
        for instrument in self.status.instruments:
            for state in get_args(State):
                states.add_metric([instrument.name, state], instrument.state == state)
        return states

    def _channels(self) -> list[Metric]:
        labels = ["instrument", "channel"]
        up = GaugeMetricFamily("peakbox_channel_up", "1 if it has no problem.", labels=labels)
        rate = GaugeMetricFamily("peakbox_reading_rate_hertz", "As measured.", labels=labels)
        read = CounterMetricFamily("peakbox_readings", "Readings taken.", labels=labels)
        lost = CounterMetricFamily("peakbox_lost_readings", "Readings lost.", labels=labels)
        for instrument in self.status.instruments:
            for channel in instrument.channels:
                names = [instrument.name, channel.name]
                up.add_metric(names, channel.problem is None)
                read.add_metric(names, channel.readings)
                lost.add_metric(names, channel.lost)
                if channel.rate_hz is not None:
                    rate.add_metric(names, channel.rate_hz)
        return [up, rate, read, lost]
