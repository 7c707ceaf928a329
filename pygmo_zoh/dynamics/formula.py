"""Formulas as text, to and from heyoka expressions. The text is parsed, never executed."""

import ast
import contextlib
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import heyoka as hy

from ..arrays import Term
from ..errors import InputError, suggest
from ..native.quick import quick_function
from .notation import statements

MAX_EXPONENT = 1000
# Of operations that each take the result of the one before. The time to compile grows faster than such a chain.
MAX_CHAIN = 2000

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
_NEGATIVE_BASE = re.compile(r"(?<!\w)-\d[\d.]*(?:e[-+]\d+)?(?=\*\*)")
# Each name's value is made only if a formula uses it.
Names = Mapping[str, Callable[[], Term]]


@dataclass(frozen=True)
class Known:
    """A name whose value is known as the formula is read, so that it can be a whole exponent."""

    number: float
    constant: Callable[[float], Term]

    def __call__(self) -> Term:
        return self.constant(self.number)


@dataclass(frozen=True)
class Root:
    """A name for a length or a speed. It has no derivative at zero, but its even powers have."""

    root: Callable[[], Term]
    square: Callable[[], Term]

    def __call__(self) -> Term:
        return self.root()


@dataclass(frozen=True)
class Formula:
    """Arithmetic, after any number of ``name = ...`` lines. ``key`` says where it was written, for messages."""

    key: str
    text: str

    def expression(self, names: Names) -> Term:
        with self._blamed():
            *definitions, result = statements(self.text) or [ast.Pass()]
            reader = _Reader(names)
            for definition in definitions:
                reader.define(definition)
            if not isinstance(result, ast.Expr):
                raise ValueError("it must end with an expression, such as x^2 + y^2.")
            return reader.read(result.value).term

    def count_operations(self) -> int:
        """As written: a ``name = ...`` line counts once, however often it is used, and is one itself."""
        with self._blamed():
            nodes = (node for line in statements(self.text) for node in ast.walk(line))
            return sum(isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call | ast.stmt) for node in nodes)

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except SyntaxError as error:
            raise InputError(f"{self.key}: is not a formula ({error.msg}). Write arithmetic, such as 2*x^2.") from None
        except (RecursionError, MemoryError):
            raise InputError(f"{self.key}: is nested too deeply. Split it into lines of the form name = ...") from None
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"{self.key}: {error}") from None


class _Value(NamedTuple):
    term: Term
    # If it is made of numbers and parameters alone.
    number: float | None = None
    # If it is a square root.
    square: Callable[[], Term] | None = None
    chain: int = 0


class _Reader:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._values: dict[str, _Value] = {}

    def define(self, line: ast.stmt) -> None:
        if not (isinstance(line, ast.Assign) and len(line.targets) == 1 and isinstance(line.targets[0], ast.Name)):
            raise ValueError(
                "every line but the last must have the form name = expression. "
                "To go on in the next line, end this one with its operator."
            )
        self._values[line.targets[0].id] = self.read(line.value)

    def read(self, node: ast.expr) -> _Value:
        # A long sum leans left, and is read in a loop to spare the stack.
        pending = []
        while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            pending.append(node)
            node = node.left
        value = self._read_operand(node)
        for step in reversed(pending):
            value = _apply(step, _OPERATORS[type(step.op)], value, self.read(step.right))
        return value

    def _read_operand(self, node: ast.expr) -> _Value:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool) and math.isfinite(value):
                return _Value(hy.expression(float(value)), float(value))
            case ast.Name(id=name):
                return self._look_up(name)
            case ast.Attribute(value=ast.Name(id=end), attr=name):
                return self._look_up(f"{end}.{name}")
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _apply(node, _OPERATORS[type(op)], self.read(operand))
            case ast.Call(ast.Name(id=name), arguments, []):
                count, function = (FUNCTIONS | _ALIASES).get(name, (0, None))
                if function is None:
                    mend = suggest(name, FUNCTIONS) or _listing(FUNCTIONS)
                    raise ValueError(f"unknown function {name[:60]!r}.{mend}")
                if len(arguments) != count:
                    raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}; got {len(arguments)}.")
                return _apply(node, function, *map(self.read, arguments))
        raise ValueError(f"{_shown(node)} is not allowed. Use numbers, names, + - * / ^ and functions.")

    def _look_up(self, name: str) -> _Value:
        if name not in self._values:
            if name in self._names:
                make = self._names[name]
                number = make.number if isinstance(make, Known) else None
                self._values[name] = _Value(make(), number, make.square if isinstance(make, Root) else None)
            elif name in ("pi", "\N{GREEK SMALL LETTER PI}"):
                self._values[name] = _Value(hy.expression(math.pi), math.pi)
            else:
                raise ValueError(f"unknown name {name[:60]!r}.{suggest(name, self._names) or _listing(self._names)}")
        return self._values[name]


def _apply(node: ast.expr, function: Callable[..., Term], *operands: _Value) -> _Value:
    first, last, chain = operands[0], operands[-1], 1 + max(operand.chain for operand in operands)
    if chain > MAX_CHAIN:
        raise ValueError(
            f"has a chain of more than {MAX_CHAIN} operations, each on the result of the last, which is the limit. "
            "Add up a long sum in several parts."
        )
    number = _fold(function, [operand.number for operand in operands])
    if not math.isfinite(number or 0.0) or (function is operator.truediv and last.number == 0):
        raise ValueError(f"{_shown(node)} has no finite value. Check its numbers and parameters.")
    exponent = last.number if function is operator.pow and number is None else None
    if exponent is not None and abs(exponent) > MAX_EXPONENT:
        raise ValueError(f"{_shown(node)} has an exponent beyond {MAX_EXPONENT}, which is the limit. Check it.")
    if exponent is not None and exponent >= 0 and exponent.is_integer():
        if first.square and exponent % 2 == 0:
            return _Value(_whole_power(first.square(), int(exponent) // 2), chain=chain)
        return _Value(_whole_power(first.term, int(exponent)), chain=chain)
    square = (lambda: first.term) if function is hy.sqrt or exponent == 0.5 else None
    return _Value(function(*(operand.term for operand in operands)), number, square, chain)


def _fold(function: Callable[..., Term], numbers: list[float | None]) -> float | None:
    """heyoka works out most functions of plain numbers at once, and prints every digit."""
    if None not in numbers:
        with contextlib.suppress(ValueError):
            return float(repr(function(*map(hy.expression, numbers))))
    return None


def _whole_power(base: Term, exponent: int) -> Term:
    """By squares and products. The Taylor series of any other power divides by the base, which may be zero."""
    if exponent <= 2:
        return base ** float(exponent)
    square = _whole_power(base, exponent // 2) ** 2.0
    return square * base if exponent % 2 else square


def _shown(node: ast.expr) -> str:
    return repr(ast.unparse(node)[:60])


def _listing(names: Mapping[str, Any]) -> str:
    return f" Use one of {', '.join(names)}."


def text_of(value: Any) -> Any:
    """A heyoka expression or a number as a formula; anything else as it is."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return repr(value)
    if not isinstance(value, hy.expression):
        return value
    # heyoka prints (-2)^x and -(2^x) alike.
    if not (text := repr(value)).endswith("...") and not _NEGATIVE_BASE.search(text):
        return text
    # heyoka prints only the start of a long expression, but all of each step of its evaluation.
    names = hy.get_variables(value)
    steps = quick_function([value], [hy.expression(name) for name in names]).dc
    # The first steps are the variables themselves, whose names could be those of other steps.
    lines = [*names, *(re.sub(r"\bu_(?=\d)", "__", repr(step)) for step in steps[len(names) :])]
    lines = [_NEGATIVE_BASE.sub(r"(\g<0>)", line) for line in lines]
    return "\n".join([*(f"__{index} = {line}" for index, line in enumerate(lines[:-1])), lines[-1]])
