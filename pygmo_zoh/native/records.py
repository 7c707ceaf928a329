"""The values that a kernel can take: numbers, arrays and records of them.

A compiled kernel sees an array as its address and strides. It knows no lengths and checks no bounds, and it may
index an array, take a row of it or take its tail, ``a[k:]``. Called from Python it is checked as usual.
"""

import ctypes
import typing
from typing import Annotated, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array, Indices


class Strided(NamedTuple):
    dtype: type
    ndim: int


Vector: TypeAlias = Annotated[Array, Strided(np.float64, 1)]
Matrix: TypeAlias = Annotated[Array, Strided(np.float64, 2)]
Stack: TypeAlias = Annotated[Array, Strided(np.float64, 3)]
Integers: TypeAlias = Annotated[Indices, Strided(np.int64, 1)]

_WORD = 8
# Of the widest vector registers.
_ALIGNMENT = 64


def kinds_in(annotated: Any) -> dict[str, Any]:
    """Of a record's fields or a kernel's arguments: int, float, bool, a Strided or a class of record."""
    hints = typing.get_type_hints(annotated, include_extras=True)
    return {name: getattr(hint, "__metadata__", [hint])[0] for name, hint in hints.items() if name[0] != "_"}


def words_of(array: Any, kind: Strided) -> list[int]:
    """Its address, then its strides but the last, in items."""
    gapped = array.size > 1 and array.shape[-1] > 1 and array.strides[-1] != _WORD
    if array.dtype != kind.dtype or array.ndim != kind.ndim or gapped:
        raise TypeError(f"A kernel needs {kind} with contiguous rows; got {array.dtype}, {array.strides}.")
    return [address_of(array), *[stride // _WORD for stride in array.strides[:-1]]]


def address_of(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):  # The quick way needs a whole, writable array.
        return array.ctypes.data


def aligned(size: int) -> Array:
    """Zeros at an address that vector instructions can load from."""
    spare = np.zeros(size + _ALIGNMENT // _WORD)
    return spare[-spare.ctypes.data % _ALIGNMENT // _WORD :][:size]


class _Number:
    def __init__(self, slot: int, kind: type) -> None:
        self._slot, self._kind, self._view = slot, kind, "_floats" if kind is float else "_words"

    def __get__(self, record: Any, owner: type) -> Any:
        return self if record is None else self._kind(record.__dict__[self._view][self._slot])

    def __set__(self, record: Any, value: Any) -> None:
        record.__dict__[self._view][self._slot] = self._kind(value)


class _Reference:
    """With no ``__get__``, a reading finds the object itself among the record's own attributes."""

    def __init__(self, name: str, slot: int, kind: Any) -> None:
        self._name, self._slot, self._kind = name, slot, kind

    def __set__(self, record: Any, value: Any) -> None:
        words = words_of(value, self._kind) if isinstance(self._kind, Strided) else [value._address]
        for slot, word in enumerate(words, self._slot):
            record._words[slot] = word
        record.__dict__[self._name] = value

    def __repr__(self) -> str:
        return "null"


class Record:
    """A C structure with a field for each annotation. Kernels may set its numbers; only Python sets the rest."""

    # The first word and the kind of each field.
    _fields: ClassVar[dict[str, tuple[int, Any]]] = {}
    _size: ClassVar[int] = 0

    def __init_subclass__(cls) -> None:
        cls._fields, cls._size = {}, 0
        for name, kind in kinds_in(cls).items():
            slot = cls._size
            setattr(cls, name, _Number(slot, kind) if kind in (int, float, bool) else _Reference(name, slot, kind))
            cls._fields[name] = slot, kind
            cls._size += kind.ndim if isinstance(kind, Strided) else 1

    def __init__(self, **fields: Any) -> None:
        """Numbers that are left out are zero, and arrays and records null."""
        memory = memoryview(bytearray(_WORD * self._size))
        self._words, self._floats, self._address = memory.cast("q"), memory.cast("d"), address_of(memory)
        for name, value in fields.items():
            getattr(type(self), name).__set__(self, value)

    def __reduce__(self) -> Any:
        raise TypeError(f"{type(self).__name__} holds addresses, so it cannot be copied or pickled.")


def is_record(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Record)


def call(address: int, a: Vector, b: Vector, c: Vector, d: Vector, e: Vector, f: Vector) -> None:
    """Call machine code that takes up to six pointers. An array that was never set is a null pointer."""
    pointers = [address_of(array) if isinstance(array, np.ndarray) else None for array in (a, b, c, d, e, f)]
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 6)(address)(*pointers)


def call_entry(address: int, a: Record, b: Record, c: Record) -> None:
    """Call a library's entry that takes three records. By its name, it would have to be compiled with the caller."""
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(address)(a._address, b._address, c._address)
