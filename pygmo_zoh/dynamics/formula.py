"""Formulas as text, to and from heyoka expressions. The text is parsed, never executed."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import heyoka as hy

from ..arrays import Term
from ..errors import InputError, suggest

_UNARY = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf sigmoid relu"
FUNCTIONS: dict[str, tuple[int, Callable[..., Term]]] = {name: (1, getattr(hy, name)) for name in _UNARY.split()}
FUNCTIONS |= {"atan2": (2, hy.atan2), "kepE": (2, hy.kepE), "kepF": (3, hy.kepF)}
# How heyoka prints some of these once it has taken an expression apart.
_ALIASES = {
    "sub": (2, operator.sub),
    "div": (2, operator.truediv),
    "combined_sin": (1, hy.sin),
    "combined_cos": (1, hy.cos),
}
_OPERATORS: dict[type, Callable[..., Term]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
# Each name's value is made only if a formula uses it.
Names = Mapping[str, Callable[[], Term]]


@dataclass(frozen=True)
class Formula:
    """Arithmetic, after any number of ``name = ...`` lines. ``key`` says where it was written, for messages."""

    key: str
    text: str

    def expression(self, names: Names) -> Term:
        try:
            lines = (line.strip() for line in self.text.replace("^", "**").splitlines())
            *definitions, result = ast.parse("\n".join(lines)).body or [ast.Pass()]
            reader = _Reader(names)
            for definition in definitions:
                reader.define(definition)
            if not isinstance(result, ast.Expr):
                raise ValueError("it must end with an expression, such as x^2 + y^2.")
            return reader.read(result.value)
        except SyntaxError as error:
            raise InputError(f"{self.key}: is not a formula ({error.msg}). Write arithmetic, such as 2*x^2.") from None
        except (RecursionError, MemoryError):
            raise InputError(f"{self.key}: is nested too deeply. Split it into lines of the form name = ...") from None
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"{self.key}: {error}") from None


class _Reader:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._values: dict[str, Term] = {}

    def define(self, line: ast.stmt) -> None:
        if not (isinstance(line, ast.Assign) and len(line.targets) == 1 and isinstance(line.targets[0], ast.Name)):
            raise ValueError("every line but the last must have the form name = expression.")
        self._values[line.targets[0].id] = self.read(line.value)

    def read(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool) and math.isfinite(value):
                return hy.expression(float(value))
            case ast.Name(id=name):
                return self._look_up(name)
            case ast.Attribute(value=ast.Name(id=end), attr=name):
                return self._look_up(f"{end}.{name}")
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self.read(left), self.read(right))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self.read(operand))
            case ast.Call(ast.Name(id=name), arguments, []):
                count, function = (FUNCTIONS | _ALIASES).get(name, (0, None))
                if function is None:
                    raise ValueError(f"unknown function {name!r}.{suggest(name, FUNCTIONS) or _listing(FUNCTIONS)}")
                if len(arguments) != count:
                    raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}; got {len(arguments)}.")
                return function(*map(self.read, arguments))
        raise ValueError(f"{ast.unparse(node)[:60]!r} is not allowed. Use numbers, names, + - * / ^ and functions.")

    def _look_up(self, name: str) -> Term:
        if name not in self._values:
            if name in self._names:
                self._values[name] = self._names[name]()
            elif name in ("pi", "\N{GREEK SMALL LETTER PI}"):
                self._values[name] = hy.expression(math.pi)
            else:
                raise ValueError(f"unknown name {name!r}.{suggest(name, self._names) or _listing(self._names)}")
        return self._values[name]


def _listing(names: Mapping[str, Any]) -> str:
    return f" Use one of {', '.join(names)}."


def text_of(value: Any) -> Any:
    """A heyoka expression or a number as a formula; anything else as it is."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return repr(value)
    if not isinstance(value, hy.expression):
        return value
    if not (text := repr(value)).endswith("..."):
        return text
    # heyoka prints only the start of a long expression, but all of each step of its evaluation.
    names = hy.get_variables(value)
    steps = hy.cfunc([value], [hy.expression(name) for name in names], compact_mode=True, opt_level=0).dc
    # The first steps are the variables themselves, whose names could be those of other steps.
    lines = [*names, *(re.sub(r"\bu_(?=\d)", "__", repr(step)) for step in steps[len(names) :])]
    return "\n".join([*(f"__{index} = {line}" for index, line in enumerate(lines[:-1])), lines[-1]])
