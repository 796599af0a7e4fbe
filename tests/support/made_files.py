"""Small files in each vendor's layout, all of one trace whose values are known."""

import base64
import struct

import numpy as np

RATE_HZ = 2
TIME_MIN = np.arange(61) / RATE_HZ / 60
# A triangle 1,000 counts high and 10 s wide at 15 s, on an offset of 1,500.
COUNTS = (1500 + np.maximum(0, 1000 - 100 * np.abs(np.arange(61) - 30))).tolist()
SIGNAL = np.array(COUNTS) / 1000
AREA = 5.0
POINTS = list(zip(TIME_MIN.tolist(), COUNTS, strict=True))


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def shimadzu(sample="Std"):
    return lines(
        *("[Header]", "Application Name\tLabSolutions", "Output Date\t20/08/2024", ""),
        *("[Sample Information]", "Acquired\t02/08/2024 16:39:44", f"Sample Name\t{sample}", ""),
        *("[Peak Table(Detector B)]", "# of Peaks\t1"),
        "Peak#\tR.Time\tI.Time\tF.Time\tArea\tHeight\tMark\tName\tk'",
        *("1\t0.250\t0.167\t0.333\t5000\t1000\t V \tacid\t0.000", ""),
        *("[LC Chromatogram(Detector B-Ch1)]", "Interval(msec)\t500", "# of Points\t61"),
        *("Intensity Units\tmV", "Intensity Multiplier\t0.001", "R.Time (min)\tIntensity"),
        *(f"{time:.5f}\t{count}" for time, count in POINTS),
    )


CHROMELEON = lines(
    *("Channel\tED_1", "", "Injection Information:", "Injection\tStd"),
    *("Injection Date\t2024-08-02", "Injection Time\t16:39:44", ""),
    *("Chromatogram Data Information:", "Data Points\t61", "Signal Unit\tmV", ""),
    *("Chromatogram Data:", "Time (min)\tStep (s)\tValue (mV)"),
    *(f"{t:.6f}\t{0.5 if t else 'n.a.'}\t{count / 1000:.6f}" for t, count in POINTS),
)
_EMPOWER_ROWS = [f"{time:.7g}\t{count / 1000:g}" for time, count in POINTS]
EMPOWER_ACROSS = lines(
    '"Injection"\t"SampleName"\t"Det. Units"\t"Date Acquired"',
    '1\t"Std"\t"mV"\t"2 Aug 2024 4:39:44 PM CEST"',
    *_EMPOWER_ROWS,
)
EMPOWER_DOWN = lines(
    *('"SampleName"\t"Std"', '"Date Acquired"\t"2024/8/2 16:39:44"', '"Det. Units"\t"mV"'),
    *_EMPOWER_ROWS,
)
EZCHROM = lines(
    *("Version:\t3", "Maxchannels:\t2", "Sample ID:\tStd", "Data File:\tZ:\\std.dat"),
    "Acquisition Date and Time:\tAug 2, 2024 16:39:44",
    *("Sampling Rate:\t2.000000\t1.000000\tHz", "Total Data Points:\t61\t0\tPts."),
    *("X Axis Title:\tMinutes\tMinutes", "Y Axis Title:\tmVolts\tVolts"),
    *("X Axis Multiplier:\t0.016667\t0", "Y Axis Multiplier:\t0.001\t0"),
    *COUNTS,
)
TABLE = lines("Time (min),UV (mV)", *(f"{t:.6f},{count / 1000:.3f}" for t, count in POINTS))


def _packed(values):
    text = base64.b64encode(np.array(values, "<f8").tobytes()).decode()
    return f'<values byteorder="INTEL" format="FLOAT64" numvalues="61">{text}</values>'


def gaml(*names):
    experiments = (
        f'<experiment name="{name}"><collectdate>2024-08-02T16:39:44</collectdate>'
        f'<trace name="UV" technique="CHROM"><Xdata units="SECONDS">{_packed(TIME_MIN * 60)}'
        f'<Ydata units="MILLIVOLTS">{_packed(SIGNAL)}<peaktable><peak number="1">'
        f'<parameter name="area">{AREA / 60}</parameter><peakXvalue>15</peakXvalue></peak>'
        "</peaktable></Ydata></Xdata></trace></experiment>"
        for name in names
    )
    return lines('<?xml version="1.0" encoding="UTF-8"?>', "<GAML>", *experiments, "</GAML>")


TEXTS = {
    "shimadzu": shimadzu(),
    "chromeleon": CHROMELEON,
    "empower across": EMPOWER_ACROSS,
    "empower down": EMPOWER_DOWN,
    "ezchrom": EZCHROM,
    "gaml": gaml("Std"),
}
REPORT = lines(
    *("Sample Name: Std", "", "Signal 1: FID1 A, ", ""),
    "RetTime  Type     Area     Amt/Area    Amount   Grp   Name",
    " [min]          [mV*s]                 [ng/ul]",
    "-------|------|----------|----------|----------|--|------------------",
    "  0.250 BB        5.00000    2.00000   10.00000    acetic acid",
    "  0.400              -          -          -       absent",
    "Totals :                               10.00000",
)


def agilent(version, counts=COUNTS):
    is_old, is_gc = version == "30", version in ("179", "181")
    header = bytearray(1024 if is_old else 6144)
    header[: 1 + len(version)] = bytes([len(version)]) + version.encode()
    places = (24, 178, 580) if is_old else (858, 2391, 4172)
    for at, text in zip(places, ("Std", "02-Aug-24, 16:39:44", "mV"), strict=True):
        coded = bytes([len(text)]) + text.encode("ascii" if is_old else "utf-16-le")
        header[at : at + len(coded)] = coded
    struct.pack_into(">ff" if is_gc else ">ii", header, 282, 0, 500 * (len(counts) - 1))
    struct.pack_into(">d", header, 644 if is_old else 4732, 0.001)
    if version == "179":
        return bytes(header) + np.array(counts, "<f8").tobytes()
    if version == "181":
        bends = np.diff(np.diff(counts, prepend=counts[0])).astype(">i2").tobytes()
        return bytes(header) + b"\x7f\xff" + counts[0].to_bytes(6) + bends + b"\0\0"
    first = struct.pack(">BBhi", 16, len(counts), -32768, counts[0])
    return bytes(header) + first + np.diff(counts).astype(">i2").tobytes() + b"\0\0"


def waters(folder):
    folder.mkdir()
    (folder / "_HEADER.TXT").write_text(
        lines(
            "$$ Acquired Name: Std", "$$ Acquired Date: 02-Aug-2024", "$$ Acquired Time: 16:39:44"
        )
    )
    names = ("ELSD Signal\0$CC$,1.0,3,0,0,mV", "Column Temperature\0$CC$,1.0,3,0,0,°C")
    records = (name.encode("cp1252").ljust(85, b"\0") for name in names)
    (folder / "_CHROMS.INF").write_bytes(bytes(132) + b"".join(records))
    points = np.column_stack([TIME_MIN, SIGNAL]).astype("<f4").tobytes()
    for number in (1, 2):
        (folder / f"_CHRO00{number}.DAT").write_bytes(bytes(128) + points)
    return folder
