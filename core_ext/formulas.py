"""The formulas of custom columns. Only numbers go in and out, and simpleeval evaluates them."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from msgspec import Struct

from core_ext.errors import InputError

SET_FUNCTIONS = ("set_mean", "set_sd", "set_rsd", "set_min", "set_max", "set_sum", "set_count")
# What each argument in quotes names. Those of a set's functions after the first may be left out.
LOOKUPS: dict[str, tuple[str, ...]] = {
    "of": ("compound", "figure"),
    "found": ("compound",),
    "total": ("figure",),
    **dict.fromkeys(SET_FUNCTIONS, ("figure", "type", "compound")),
}
_MAX_DEPTH = 60


def _rounded(value: float, digits: float = 0) -> float:
    """Halves go away from zero, as in a spreadsheet and the pharmacopoeias."""
    from decimal import ROUND_HALF_UP, Decimal

    return float(Decimal(f"{value:.15g}").quantize(Decimal(1).scaleb(-int(digits)), ROUND_HALF_UP))


# Each with its least and greatest number of arguments.
_MATHEMATICS: dict[str, tuple[Callable[..., float], int, int]] = {
    "abs": (abs, 1, 1),
    "sqrt": (math.sqrt, 1, 1),
    "ln": (math.log, 1, 1),
    "log10": (math.log10, 1, 1),
    "exp": (math.exp, 1, 1),
    "min": (min, 2, 20),
    "max": (max, 2, 20),
    "round": (_rounded, 1, 2),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


class NoValueError(Exception):
    """The formula has no value here. The message says why."""


class Formula(Struct, frozen=True):
    tree: ast.expr
    # Such as "area" and "sample.weight".
    names: frozenset[str]
    # Each look-up function that it calls, with its arguments.
    lookups: tuple[tuple[str, tuple[str, ...]], ...]

    def value(
        self, name: Callable[[str], float], lookups: Mapping[str, Callable[..., float]]
    ) -> float:
        """Raises NoValueError, as the callables may."""
        from simpleeval import SimpleEval

        functions = {key: entry[0] for key, entry in _MATHEMATICS.items()} | dict(lookups)
        evaluator = SimpleEval(_OPERATORS, functions, lambda node: name(node.id))
        try:
            value = float(evaluator.eval("", previously_parsed=self.tree))
        except ZeroDivisionError:
            raise NoValueError("the formula divides by zero") from None
        except (ArithmeticError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise NoValueError("the formula has no finite value")
        return value


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    """Raises InputError for anything but arithmetic on names and known functions."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.splitlines()).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"it cannot be read: {getattr(error, 'msg', 'too involved')}") from None
    reader = _Reader()
    return Formula(reader.checked(tree, 0), frozenset(reader.names), tuple(reader.lookups))


class _Reader:
    def __init__(self) -> None:
        self.names: set[str] = set()
        self.lookups: list[tuple[str, tuple[str, ...]]] = []

    def checked(self, node: ast.expr, depth: int) -> ast.expr:
        """A copy in which every number is a float, and `sample.weight` is one name."""
        if depth > _MAX_DEPTH:
            raise InputError(f"it is nested more than {_MAX_DEPTH} deep")

        def inner(child: ast.expr) -> ast.expr:
            return self.checked(child, depth + 1)

        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
                return ast.Constant(float(number))
            case ast.Name(id=name):
                return self._named(name)
            case ast.Attribute(value=ast.Name(id="sample" | "compound" as owner), attr=name):
                return self._named(f"{owner}.{name}")
            case ast.BinOp(op=ast.BitXor()):
                raise InputError("write a power with **, not ^")
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return ast.BinOp(inner(node.left), node.op, inner(node.right))
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return ast.UnaryOp(node.op, inner(node.operand))
            case ast.BoolOp():
                return ast.BoolOp(node.op, list(map(inner, node.values)))
            case ast.Compare() if all(type(each) in _OPERATORS for each in node.ops):
                return ast.Compare(inner(node.left), node.ops, list(map(inner, node.comparators)))
            case ast.IfExp():
                return ast.IfExp(inner(node.test), inner(node.body), inner(node.orelse))
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name in LOOKUPS:
                self.lookups.append((name, _texts(name, node.args)))
                return node
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name in _MATHEMATICS:
                if not _MATHEMATICS[name][1] <= len(node.args) <= _MATHEMATICS[name][2]:
                    raise InputError(f"{name}() does not take {len(node.args)} arguments")
                return ast.Call(node.func, list(map(inner, node.args)), [])
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                known = ", ".join([*_MATHEMATICS, *LOOKUPS])
                raise InputError(f"there is no function {name}, only {known}")
            case ast.Tuple():
                raise InputError("it has a stray comma; write decimals with a point")
        raise InputError(f"{ast.unparse(node)[:60]} is not allowed in a formula")

    def _named(self, name: str) -> ast.expr:
        self.names.add(name)
        return ast.Name(name, ast.Load())


def _texts(function: str, arguments: list[ast.expr]) -> tuple[str, ...]:
    kinds = LOOKUPS[function]
    texts = [a.value for a in arguments if isinstance(a, ast.Constant) and isinstance(a.value, str)]
    least = 1 if function in SET_FUNCTIONS else len(kinds)
    if len(texts) != len(arguments) or not least <= len(texts) <= len(kinds):
        example = ", ".join(f"'{kind}'" for kind in kinds)
        raise InputError(f"write {function}({example}), with the names in quotes")
    return tuple(texts)
