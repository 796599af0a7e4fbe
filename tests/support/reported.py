"""A day's runs with known amounts and awkward names, and reports read back."""

import io
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from openpyxl import load_workbook
from pypdf import PdfReader

from core_ext.store.audit import wall_time
from core_ext.store.runs import StoredRun, list_runs
from core_ext.store.signatures import Signature, add_signature, revisions_of
from sync_client.cli import peakdesk

from shapes import gaussian, noise, seconds

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
EUROPEAN = "Žluťoučký ß Καφεΐνη Кофеїн კოფეინი Կոֆեին 5 µg"
METHOD = """
name = "assay"
compounds = [
    { name = "Caffeine", rt_min = 1, levels = [10, 20, 40] },
    { name = "<b> $x$", rt_min = 1.3, levels = [10, 20, 40] },
    { name = "Absent", rt_min = 1.7 },
]
limits = [
    { figure = "amount", compound = "Caffeine", max = 100 },
    { figure = "accuracy_pct", types = ["qc"], compound = "Caffeine", min = 95, max = 105 },
    { figure = "recovery_pct", min = 80, max = 120 },
    { figure = "plates", compound = "Caffeine", min = 500 },
    { figure = "area", types = ["suitability"], compound = "Caffeine", max_rsd_pct = 2 },
]
quantitation.unit = "µg/L"
suitability.noise = [{ start_min = 0.4, end_min = 0.7 }]
integration.events = [{ type = "inhibit", start_min = 0.1, end_min = 0.3 }]
"""
# By the sample's name: what is in the vial, and its details.
DAY = {
    "test 1": (19.8, "type=suitability"),
    "test 2": (20.0, "type=suitability"),
    "test 3": (20.2, "type=suitability"),
    "good QC": (25, "type=qc", "Caffeine=25"),
    "bad QC": (22.5, "type=qc", "Caffeine=25"),
    SCRIPT: (30, "dilution=2"),
    FORMULA: (15,),
    "spiked": (24, "type=spike", f"of={FORMULA}", "Caffeine=10"),
    EUROPEAN: (12,),
}


def command(*words):
    done = CliRunner().invoke(peakdesk, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def write_run(path, amount, seed=0):
    """Each unit of amount is 100 mAU of Caffeine, at 60 s with a sigma of 2 s."""
    time_s = seconds(120)
    signal = gaussian(time_s, 60, 2, 100 * amount) + gaussian(time_s, 78, 2, 40 * amount)
    table = np.column_stack([time_s / 60, signal + 0.05 * noise(time_s, seed)])
    np.savetxt(path, table, delimiter=",", header="time (min),UV (mAU)", comments="")
    return path


def make_day(folder: Path):
    """Writes assay.toml with its calibration, and an archive of the day's runs."""
    (method := folder / "assay.toml").write_text(METHOD, "utf-8")
    standards = []
    for level, amount in enumerate((10, 20, 40), 1):
        standards += [write_run(folder / f"{amount}.csv", amount, level), f"level={level}"]
    command("calibrate", "--method", method, *standards)
    for seed, (name, (amount, *details)) in enumerate(DAY.items(), 10):
        typed = [word for each in (f"name={name}", *details) for word in ("--detail", each)]
        file = write_run(folder / f"run{seed}.csv", amount, seed)
        command("import", file, "--archive", folder / "archive", "--method", method, *typed)


def run_ids(store):
    with store.reading() as db:
        return {run.sample: run.id for run in reversed(list_runs(db))}


def sign(store, run_id, meaning="approved", signer="Ana"):
    with store.writing() as db:
        latest = revisions_of(db, run_id)[-1]
        signature = Signature(
            result_id=latest.id,
            result_sha256=latest.sha256,
            sample_revision=StoredRun(db, run_id).sample_revision,
            meaning=meaning,
            signer=signer,
            role="manager",
            at=wall_time(),
        )
        add_signature(db, run_id, signature)


def pdf_pages(data):
    """Each page's text, on one line."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(data)).pages]


def sheets(data):
    book = load_workbook(io.BytesIO(data))
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book}


def records(rows, first_title):
    """The rows under the first row of titles that begins so, up to the next gap."""
    at = next(i for i, row in enumerate(rows) if row[0] == first_title)
    end = next(i for i, row in enumerate(rows) if i > at and not any(row))
    return [dict(zip(rows[at], row, strict=True)) for row in rows[at + 1 : end]]
