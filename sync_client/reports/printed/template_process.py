"""Fills in a lab's template. It is run as a process of its own, which can be ended at any time.

It reads one JSON object and writes one. It imports nothing of Peakbox's, so that a template has
only plain data and Jinja's sandbox within reach.
"""

import json
import math
import sys
import traceback
from contextlib import suppress
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError
from jinja2.runtime import Context
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

MAX_OUTPUT = 5_000_000
MAX_MEMORY_MB = 600
_NAME = "<template>"


class _Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(("*", "**"))

    def call_binop(self, context: Context, operator: str, left: Any, right: Any) -> Any:
        """Either can make a huge value in one step."""
        if operator == "**":
            # As a float first, which overflows at once.
            return math.pow(left, right) and left**right
        for items, times in ((left, right), (right, left)):
            if isinstance(items, str | list | tuple) and len(items) * times > MAX_OUTPUT:
                raise MemoryError
        return left * right


def _number(value: float | None, decimals: int | None = None) -> Markup:
    """Rounded for the eye, and whole for a workbook."""
    if value is None:
        return Markup("-")
    usual = ".0f" if 1e4 <= abs(value) < 1e12 else "#.5g"
    text = format(value, usual if decimals is None else f".{decimals}f")
    return Markup('<data value="{!r}">{}</data>').format(value, text)


def _filled(source: str, contexts: list[dict[str, Any]]) -> list[str]:
    sandbox = _Sandbox(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: "-" if value is None else value,
    )
    sandbox.filters["number"] = _number
    sandbox.globals["section"] = Markup('<section name="{}"></section>').format
    template, pages, length = sandbox.from_string(source), [], 0
    for context in contexts:
        pieces = []
        for piece in template.generate(context):
            if (length := length + len(piece)) > MAX_OUTPUT:
                raise MemoryError
            pieces.append(piece)
        pages.append("".join(pieces))
    return pages


def _limit_resources(seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        limits = {resource.RLIMIT_AS: MAX_MEMORY_MB * 2**20, resource.RLIMIT_CPU: seconds}
        for kind, most in limits.items():
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, most))


def _cause(error: Exception) -> str:
    if isinstance(error, TemplateSyntaxError):
        return f"line {error.lineno}: {error.message}"
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == _NAME]
    cause = str(error).replace("'dict object' has no attribute", "there is no field")
    if isinstance(error, MemoryError):
        cause = f"it makes more than the limit of {MAX_OUTPUT:,} characters"
    elif isinstance(error, RecursionError):
        cause = "it is nested too deeply, or calls itself without end"
    elif "no loader" in cause:
        cause = "a template cannot read other files"
    return f"line {lines[-1]}: {cause[:300]}" if lines else cause[:300]


def main() -> None:
    asked = json.load(sys.stdin.buffer)
    # So that it ends by itself, should the desk be gone.
    _limit_resources(asked["seconds"] + 1)
    answer: dict[str, object]
    try:
        answer = {"pages": _filled(asked["template"], asked["contexts"])}
    except Exception as error:  # A template can raise anything.
        answer = {"error": _cause(error)}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
