"""Whatever is done to a file, reading it ends in sound data or in an error that names it."""

import os
import random
import zipfile
from functools import cache

import numpy as np
import pytest

from core_ext import InputError, Method, read
from core_ext.formats import andi_output, json_file, workbook
from core_ext.processing import process_channel
from core_ext.trace import Channel, Chromatogram

import made_files
import mass_files

TRIALS = int(os.environ.get("PEAKBOX_TRIALS", 150))
PIECES = [
    *(bytes([byte]) for byte in b'\0\x01\x7f\x80\xff\n\t ,;."[]<>:|-09e'),
    *(b"", b"nan", b"1e999", b"1e-320", b"1e99", b"99999999999", b"\x7f\xff\xff\xff", "²".encode()),
]


@cache
def samples():
    channel = Channel(name="UV", unit="mV", time_min=made_files.TIME_MIN, signal=made_files.SIGNAL)
    run, result = Chromatogram(channels=[channel]), process_channel(channel, Method())
    return {
        **{kind: text.encode() for kind, text in made_files.TEXTS.items()},
        **{f"agilent {v}": made_files.agilent(v) for v in ("30", "130", "179", "181")},
        "table": made_files.TABLE.encode(),
        "andi": andi_output.encode(run, channel, result).data,
        "json": json_file.encode(run, [result]).data,
        "report": made_files.REPORT.encode(),
        "mzml": mass_files.mzml(mass_files.three_scans(), [mass_files.transition(303, 70)]),
        "andi-ms": mass_files.andi_ms(),
        "sheet": workbook.encode(run, []).data,
    }


def mangled(data, chance):
    # Zeros are padding, where a change would test nothing.
    places = [at for at, byte in enumerate(data) if byte]
    if chance.random() < 0.2:
        return data[: chance.choice(places)]
    for _ in range(chance.randint(1, 3)):
        at = chance.choice(places[:500] if chance.random() < 0.5 else places)
        piece = chance.choice(PIECES)
        data = data[:at] + piece + data[at + chance.choice([len(piece), len(piece), 0, 1, 9]) :]
    return data


def rewrite_sheet(path, whole, change):
    path.write_bytes(whole)
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, part in parts.items():
            book.writestr(name, change(part) if name.endswith("sheet1.xml") else part)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "kind",
    [
        *made_files.TEXTS,
        *("agilent 30", "agilent 130", "agilent 179", "agilent 181"),
        *("table", "andi", "json", "report", "sheet", "waters", "mzml", "andi-ms"),
    ],
)
@pytest.mark.slow
def test_cut_and_mangled_input(tmp_path, kind):
    chance = random.Random(kind)
    source = path = tmp_path / "Report.TXT"
    if kind == "report":
        (source := tmp_path / "FID1A.ch").write_bytes(made_files.agilent("181"))
    if kind == "waters":
        source = made_files.waters(tmp_path / "run.raw")
        parts = {part: part.read_bytes() for part in sorted(source.iterdir())}
    refused = 0
    for _ in range(TRIALS // 5 if kind == "sheet" else TRIALS):
        if kind == "sheet":
            rewrite_sheet(path, samples()[kind], lambda part: mangled(part, chance))
        elif kind == "waters":
            for part, data in parts.items():
                part.write_bytes(mangled(data, chance) if chance.random() < 0.4 else data)
        else:
            path.write_bytes(mangled(samples()[kind], chance))
        try:
            found = read(source)
        except InputError as error:
            refused += 1
            said = str(error)
        else:
            said, refused = str(source), refused + bool(found.notes)
            for channel in found.channels:
                assert np.isfinite([channel.time_min, channel.signal]).all()
                assert np.all(np.diff(channel.time_min) > 0)
        assert said.startswith(str(source))
    assert refused


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda part: b'<!DOCTYPE a [<!ENTITY b "c">]>' + part, "entities"),
        (lambda part: part + bytes(2_000_000), "unpacked, it is larger than the limit"),
        (lambda part: part.replace(b'<row r="62"', b'<row r="999999999"'), "limit"),
    ],
)
def test_workbook_bombs(tmp_path, monkeypatch, change, message):
    monkeypatch.setattr(workbook, "LIMIT_MB", 1)
    rewrite_sheet(path := tmp_path / "bomb.xlsx", samples()["sheet"], change)
    with pytest.raises(InputError, match=message):
        read(path)
