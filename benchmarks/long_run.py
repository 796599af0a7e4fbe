"""A simulated day at 100 Hz, with six peaks every two minutes: memory, and the page's speed."""

import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

from counted_board import CountedBoard
from playwright.sync_api import Browser
from running_box import RunningBox, chromium

from core_ext.method import Method
from firmware_app.config import BoxConfig, ChannelConfig
from firmware_app.drivers.ads1263 import Ads1263Settings
from firmware_app.startup import Setup

HOURS = 24
# Live peaks learn their settings from the first 44 minutes, which are kept until then.
SETTLED_HOURS = 2
MOST_GROWTH_MB, MOST_LOAD_S = 15, 1.0
_STOPWATCH = """
window.shownAt = [];
new MutationObserver(() => ["#preview [points]", "#plot .point"].forEach((part, index) => {
  if (document.querySelector(part)) shownAt[index] ??= performance.now() / 1000;
})).observe(document, { attributes: true, childList: true, subtree: true });
"""


def setup_at(speed: float) -> Setup:
    channel = ChannelConfig(name="FID", unit="mV", scale=1000, source=Ads1263Settings(rate_hz=100))
    hardware = partial(CountedBoard, speed, None)
    method = Method(storage_rate_hz=100)
    return Setup(BoxConfig(channels=[channel]), [method], hardware, in_real_time=False)


def page_load_s(browser: Browser, url: str, when: str) -> float:
    """The time to the verdict, the peak table and the trace. Axes and zoom wait for plotly.js."""
    slowest_s = 0.0
    with closing(browser.new_context()) as context:
        context.add_init_script(_STOPWATCH)
        for visit in ("first visit", "later visit"):
            with closing(context.new_page()) as page:
                page.goto(url, wait_until="commit")
                page.locator("#plot .point").first.wait_for()
                page_s, plot_s = page.evaluate("shownAt")
            print(f"  {when}, {visit}: page in {page_s:.2f} s, zoomable plot in {plot_s:.2f} s")
            slowest_s = max(slowest_s, page_s)
    return slowest_s


def main() -> int:
    print(f"A run of {HOURS} h at 100 Hz. Targets: under {MOST_GROWTH_MB} MB more at the end than")
    print(f"after {SETTLED_HOURS} h, and a page in under {MOST_LOAD_S:g} s")
    memory_mb: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        with closing(RunningBox(setup_at(10_000), Path(folder))) as box:
            run_id = box.wait_until_up().ask("runs", sample="a day", duration_s=2 * 86_400)["id"]
            while (hour := int(box.ask("status")["run"]["elapsed_s"] // 3600)) < HOURS:
                memory_mb[hour + 1] = box.memory_mb()
                time.sleep(0.5)
            print("  MB by hour:", " ".join(f"{mb:.0f}" for mb in memory_mb.values()))
            loads_s = [page_load_s(browser, box.url, "While it runs")]
            box.ask(f"runs/{run_id}/stop", now=True)
            while (run := box.ask(f"runs/{run_id}"))["state"] == "running":
                time.sleep(1)
            (channel,) = run["channels"]
            print(
                f"  {channel['points']:,} points, {len(channel['peaks']):,} peaks,"
                f" {len(channel['gaps'])} gaps; {box.memory_mb():.0f} MB once it is processed"
            )
        with closing(RunningBox(setup_at(1), Path(folder))) as box:
            loads_s.append(page_load_s(browser, box.wait_until_up().url, "After a restart"))
    is_flat = max(memory_mb.values()) - memory_mb[SETTLED_HOURS] < MOST_GROWTH_MB
    return 0 if is_flat and max(loads_s) < MOST_LOAD_S and not channel["gaps"] else 1


if __name__ == "__main__":
    sys.exit(main())
