"""Installs the last commit as a wheel and from a git URL, and runs a whole job with each.

Both go into fresh environments outside the checkout, with no extras, so this finds a file or a
dependency that only the development set-up has.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import requests

CHECKOUT = Path(__file__).resolve().parent.parent
# The first two peaks of the simulator's mixture, in mV·s.
TRUE_AREAS = (600, 1500)


def run(folder: Path, *command: str | Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def check(folder: Path, requirement: str | Path) -> None:
    folder.mkdir()
    run(folder, sys.executable, "-m", "venv", "venv")
    programs = folder / "venv" / "bin"
    run(folder, programs / "pip", "install", "--no-compile", requirement)
    # Both need templates that a wheel could lack.
    run(folder, programs / "peakbox", "init")
    install = ["install", "--config=box.toml", "--data=data", "--user=root", "--dry-run"]
    run(folder, programs / "peakbox", *install)
    serve = ["serve", "--sim", "--speed", "50", "--data", "data", "--port", "0"]
    http = requests.Session()
    http.trust_env = False
    with subprocess.Popen(
        [str(programs / "peakbox"), *serve], cwd=folder, stdout=subprocess.PIPE, text=True
    ) as box:
        try:
            url = box.stdout.readline().split()[-1] if box.stdout else ""
            for path in ("/", "/static/page.js", "/static/page.css", "/plotly.js"):
                http.get(url + path, timeout=30).raise_for_status()
            job = {"sample": "install check", "duration_s": 35}
            run_id = http.post(f"{url}/api/v1/runs", json=job, timeout=30).json()["id"]
            for _ in range(300):
                if http.get(f"{url}/api/v1/status", timeout=30).json()["state"] == "ready":
                    break
                time.sleep(0.2)
            run(folder, programs / "peakdesk", "sync", url, "--archive", "archive", "--once")
        finally:
            box.terminate()
    run(folder, programs / "peakdesk", "verify", "--archive", "archive")
    shown = run(folder, programs / "peakdesk", "show", run_id, "--archive=archive", "--format=json")
    areas = [peak["area"] for peak in json.loads(shown)["channels"][0]["peaks"]]
    if any(abs(found / true - 1) > 0.01 for found, true in zip(areas, TRUE_AREAS, strict=True)):
        sys.exit(f"{requirement}: the areas are {areas}, not {TRUE_AREAS}")
    print(f"{folder.name}: acquired, synced and verified a run")


def main() -> None:
    git_url = f"git+{CHECKOUT.as_uri()}"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", git_url)
        check(folder / "wheel", next(folder.glob("*.whl")))
        check(folder / "git", git_url)


if __name__ == "__main__":
    main()
