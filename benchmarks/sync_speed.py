"""How fast and how frugal sync is, and how quickly a large archive answers."""

import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path

import requests
from faulty_proxy import FaultyProxy
from made_up_runs import RunMaker
from programs import Program, code_in, output_of

from core_ext.store.database import Store
from core_ext.store.receipts import unsynced_run_ids
from core_ext.store.runs import list_runs
from core_ext.store.verification import verify
from firmware_app.sync.outpost import Outpost
from firmware_app.sync.push import push_until
from firmware_app.web.app import sync_app
from net_link import pairing
from net_link.access.accounts import Accounts
from net_link.access.invitations import invite
from net_link.web.server import WebServer
from sync_client.sync.enrolment import pair_box

BACKLOG_RUNS, POINTS = 1000, 18_000
FLEET, RUNS_A_BOX = 50, 20
ARCHIVED_RUNS = 100_000
_IDLE_S = 12

misses: list[str] = []


def report(text: str, is_met: bool) -> None:
    print(text + ("" if is_met else "  MISSED"), flush=True)
    misses.extend([] if is_met else [text])


def filled(folder: Path, runs: int, points: int = POINTS) -> Store:
    store, maker = Store(folder, create=True), RunMaker(points)
    for first in range(0, runs, 5000):
        with store.writing() as db:
            for number in range(first, min(runs, first + 5000)):
                maker.add(db, f"Batch {number // 40} sample {number}", f"gc-{number % 50}")
    store.shrink()
    return store


def wait_until(condition: Callable[[], object]) -> float:
    began = time.monotonic()
    while not condition() and time.monotonic() < began + 300:
        time.sleep(0.1)
    return time.monotonic() - began


def is_synced(store: Store) -> bool:
    with store.reading() as db:
        query = "SELECT 1 FROM receipts JOIN branches USING (counter)"
        return bool(db.execute(query).fetchall()) and not unsynced_run_ids(db)


def holds_soundly(folder: Path, runs: int) -> bool:
    with Store(folder) as archive, archive.reading() as db:
        return len(list_runs(db)) == runs and not verify(db).problems


@contextmanager
def running(name: str, *arguments: object) -> Iterator[Program]:
    with (
        tempfile.TemporaryFile("w+") as errors,
        closing(Program(errors, name, *arguments)) as program,
    ):
        yield program
        errors.seek(0)
        print(
            "".join(
                line for line in errors if not line.startswith(("Archived", "gc-", "simulator"))
            ),
            end="",
        )


def backlog(folder: Path, route: str) -> None:
    """Between the real programs, paired and over TLS. All bytes in both directions count."""
    data, archive = folder / "data", folder / "archive"
    with ExitStack() as stack:
        store = stack.enter_context(filled(data, BACKLOG_RUNS))
        stored_bytes = store.path.stat().st_size
        (config := folder / "sync.toml").write_text("[push]\ninterval_s = 1")
        proxy = stack.enter_context(closing(FaultyProxy(0, 0)))
        box = stack.enter_context(
            running("peakbox", "serve", "--sim", "--data", data, "--sync-config", config)
        )
        proxy.target = box.port
        if route == "pull":
            code = code_in(output_of("peakbox", "invite", "--data", data))
            output_of("peakdesk", "pair", proxy.url, code, "--archive", archive)
            stack.enter_context(running("peakdesk", "sync", "--archive", archive, "--interval", 1))
        else:
            proxy.target = stack.enter_context(
                running("peakdesk", "serve", "--archive", archive)
            ).port
            code = code_in(output_of("peakdesk", "invite", "--archive", archive))
            output_of("peakbox", "pair", proxy.url, code, "--data", data)
        took_s, sent = wait_until(lambda: is_synced(store)), proxy.bytes_passed
        report(
            f"{route}: {BACKLOG_RUNS:,} runs of {POINTS:,} points in {took_s:.1f} s;"
            f" {sent / 1e6:.1f} MB sent, {sent / stored_bytes:.2f} times the stored bytes",
            took_s < 30 and sent <= 1.2 * stored_bytes and holds_soundly(archive, BACKLOG_RUNS),
        )
        idle_bytes = _bytes_a_check(proxy)
        report(f"{route}: an idle check costs {idle_bytes} bytes", 0 < idle_bytes < 1000)


def _bytes_a_check(proxy: FaultyProxy) -> int:
    """The median of the bursts between silences."""
    marks, last = [], -1
    for _ in range(_IDLE_S * 5):
        if proxy.bytes_passed == last:
            marks.append(last)
        last = proxy.bytes_passed
        time.sleep(0.2)
    steps = [after - before for before, after in pairwise(marks) if after > before]
    return statistics.median_high(steps or [0])


def fleet(folder: Path, route: str) -> None:
    """The boxes are their real sync code on threads of this process, with no instruments."""
    archive, stop = folder / "archive", threading.Event()
    troubles: list[Exception | None] = []
    with ExitStack() as stack, ThreadPoolExecutor(FLEET) as pool:
        stack.callback(stop.set)
        accounts = Accounts(stack.enter_context(Store(archive, create=True)), "benchmark")
        stores = [stack.enter_context(filled(folder / str(n), RUNS_A_BOX)) for n in range(FLEET)]
        outposts = [Outpost(store, f"gc-{number}") for number, store in enumerate(stores)]
        if route == "pull":
            for outpost in outposts:
                server = WebServer("127.0.0.1", 0, outpost.store.folder, threads=2)
                stack.callback(threading.Thread(target=server.close).start)
                server.start(sync_app(outpost))
                pair_box(accounts, server.url, invite(Accounts(outpost.store, "")), "desk", None)
        desk = stack.enter_context(running("peakdesk", "serve", "--archive", archive))
        if route == "push":
            links = [
                pairing.pair(desk.url, invite(accounts), "box", o.store.id, o.name)[1]
                for o in outposts
            ]
            for outpost, link in zip(outposts, links, strict=True):
                pool.submit(push_until, stop, outpost, link, 10, troubles.append)
        took_s = sum(wait_until(partial(is_synced, store)) for store in stores)
        stop.set()
        print("".join(f"{trouble}\n" for trouble in troubles if trouble), end="")
        report(
            f"{route}: {FLEET} boxes at once, {RUNS_A_BOX} runs each, in {took_s:.1f} s",
            holds_soundly(archive, FLEET * RUNS_A_BOX),
        )


def large_archive(folder: Path) -> None:
    filled(folder, ARCHIVED_RUNS, points=200).close()
    session = requests.Session()
    session.trust_env = False
    questions = {
        "the newest 50": "/api/v1/runs?limit=50",
        "the oldest 50": f"/api/v1/runs?limit=50&offset={ARCHIVED_RUNS - 50}",
        "a search that finds one old run": "/api/v1/runs?text=gc-17+sample+1217+batch+30",
        "a search that finds nothing": "/api/v1/runs?text=sample+caffeine",
        "a box, a state and dates": "/api/v1/runs?box=gc-7&state=stopped&since=2020-01-01",
        "the page of runs": "/",
        "a search on the page": "/?text=sample+4321",
        "the fleet": "/boxes",
    }
    with running("peakdesk", "serve", "--archive", folder) as desk:
        for name, path in questions.items():
            answers = [session.get(desk.url + path, timeout=60) for _ in range(5)]
            slowest_ms = max(answer.elapsed.total_seconds() for answer in answers) * 1000
            report(
                f"{ARCHIVED_RUNS:,} runs, {name}: at most {slowest_ms:.0f} ms",
                slowest_ms < 200 and all(answer.ok for answer in answers),
            )
        # This one reads every result.
        taken = session.get(f"{desk.url}/?compound=absent", timeout=60).elapsed
        print(f"A search for a compound that no run has: {taken.total_seconds():.1f} s")
    began = time.monotonic()
    output_of("peakdesk", "runs", "--archive", folder, "--search", "sample 4321")
    print(f"A search by `peakdesk runs`, with Python's start: {time.monotonic() - began:.2f} s")


def main() -> None:
    for measure in (backlog, fleet):
        for route in ("pull", "push"):
            with tempfile.TemporaryDirectory() as folder:
                measure(Path(folder), route)
    with tempfile.TemporaryDirectory() as folder:
        large_archive(Path(folder))
    sys.exit(bool(misses))


if __name__ == "__main__":
    main()
