"""The `selftest` command, which both programs have."""

import click

from core_ext.errors import PeakboxError
from core_ext.version import VERSION
from core_ext.wording import printable


@click.command()
def selftest() -> None:
    """Check this installation against known answers. Exits 0 only if all are right."""
    from core_ext.selftest import answers

    found = list(answers())
    for each in found:
        value = "nothing" if each.value is None else f"{each.value:.8g}"
        against = "" if each.expected is None else f": {value}, against {each.expected:.8g}"
        click.echo(printable(f"{'ok  ' if each.is_right else 'FAIL'}  {each.name}{against}"))
    if wrong := sum(not each.is_right for each in found):
        raise PeakboxError(f"{wrong} of {len(found)} answers are wrong; install Peakbox again")
    click.echo(f"Peakbox {VERSION} gave all {len(found)} known answers.")
