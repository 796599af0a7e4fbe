"""The calculators of `peakdesk ms`."""

from pathlib import Path

import click
import numpy as np

from core_ext.errors import InputError
from core_ext.spectra.mass.charge_series import MAX_CHARGE, mass_from_series, series_of_mass
from core_ext.spectra.mass.chemistry import mass_report
from core_ext.spectra.mass.compositions import USUAL_ELEMENTS, formulas_for
from core_ext.spectra.mass.spectrum import MassSpectrum
from core_ext.spectra.mass.tolerance import as_tolerance
from sync_client.commands.options import PATH, format_option, print_json
from sync_client.reports.mass_plot import save_spectrum_plot
from sync_client.reports.terminal import print_table, say

_ION_HELP = "Such as [M+H]+, [M-H]-, [M+Na]+, [M+2H]2+ or [M]+."


@click.command()
@click.argument("formula")
@click.option("--ion", default="M", help=_ION_HELP)
@click.option("--plot", type=PATH, metavar="OUT.png", help="Also draw the pattern (or .svg).")
@format_option
def mass(formula: str, ion: str, plot: Path | None, output: str) -> None:
    """Give a formula's masses and isotope pattern.

    peakdesk ms mass C8H10N4O2 --ion "[M+H]+"
    """
    report = mass_report(formula, ion)
    if plot:
        pattern = MassSpectrum(*np.array([(p.mz, p.intensity_pct) for p in report.pattern]).T)
        save_spectrum_plot(plot, f"{report.formula} {report.ion}", pattern)
    if output == "json":
        print_json(report)
        return
    say(
        f"{report.formula}: monoisotopic {report.monoisotopic_mass:.5f} Da, average"
        f" {report.average_mass:.3f} Da, nominal {report.nominal_mass} Da"
    )
    if report.charge:
        say(f"{report.ion}: m/z {report.mz:.5f}")
    rows = [[f"{peak.mz:.5f}", f"{peak.intensity_pct:.2f}"] for peak in report.pattern]
    print_table(["m/z" if report.charge else "Mass (Da)", "Intensity (%)"], rows, (0, 1))


@click.command()
@click.argument("mz", metavar="M/Z", type=float)
@click.option("--ion", default="[M+H]+", show_default=True, help=_ION_HELP)
@click.option("--tolerance", default="5ppm", show_default=True, help="To each side, or in Da.")
@click.option("--elements", default=USUAL_ELEMENTS, show_default=True, help="And their counts.")
@click.option("--radicals", is_flag=True, help="Allow half an RDBE, as in a fragment.")
@click.option("--limit", type=click.IntRange(1, 10_000), default=20, show_default=True)
@format_option
def formulas(
    *, mz: float, ion: str, tolerance: str, elements: str, radicals: bool, limit: int, output: str
) -> None:
    """List the formulas that an m/z can have, the nearest first.

    peakdesk ms formulas 195.0877 --elements "C H N0-6 O0-6 Cl0-2"
    """
    reach = as_tolerance(tolerance, "--tolerance")
    found = formulas_for(mz, ion, reach, elements, radicals=radicals, most=limit)
    if output == "json":
        print_json(found)
        return
    say(f"Formulas of M for {ion} within {reach}: {found.count:,}")
    rows = [
        [
            *(each.formula, f"{each.mz:.5f}", f"{each.error_ppm:+.2f}", f"{each.error_mda:+.2f}"),
            "-" if each.rdbe is None else f"{each.rdbe:g}",
        ]
        for each in found.listed
    ]
    if rows:
        print_table(["Formula", "m/z", "Error (ppm)", "Error (mDa)", "RDBE"], rows, range(1, 5))


@click.command()
@click.argument("peaks", metavar="[M/Z]...", type=float, nargs=-1)
@click.option("--mass", "given", type=float, help="Instead: list the ions of this mass.")
@click.option("--ion", default="[M+H]+", show_default=True, help="The singly charged one.")
@click.option("--limit", type=click.IntRange(1, MAX_CHARGE), default=30, help="With --mass.")
@format_option
def charges(
    peaks: tuple[float, ...], given: float | None, ion: str, limit: int, output: str
) -> None:
    """Find a mass from the peaks of its charge series.

    peakdesk ms charges 998.16 942.76 893.19
    """
    if bool(peaks) == (given is not None):
        raise InputError("give either the peaks' m/z, or --mass")
    series = None if given is not None else mass_from_series(peaks, ion)
    listed = series.peaks if series else series_of_mass(given or 0, ion, limit)
    if output == "json":
        print_json(series or listed)
        return
    if series:
        say(f"Mass {series.mass:.3f} Da, standard deviation {series.standard_deviation:.3f} Da")
    rows = [[f"{each.charge:+d}", f"{each.mz:.4f}", f"{each.mass:.3f}"] for each in listed]
    print_table(["Charge", "m/z", "Mass (Da)"], rows, range(3))
    for note in series.notes if series else ():
        say(note)


COMMANDS = [mass, formulas, charges]
