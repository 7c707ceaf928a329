"""Teaching numba the arrays and records of ``records.py``.

Its own arrays count references and carry their shapes through every call, and take several times as long to compile.
"""

import operator
import typing
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.typing import templates
from numba.extending import lower_builtin, lower_getattr_generic, lower_setattr_generic, models, register_model

from .records import Strided, call, call_entry, kinds_in

_WORD = ir.IntType(64)


class StridedType(types.Type):
    def __init__(self, item: Any, ndim: int) -> None:
        self.item, self.ndim = item, ndim
        super().__init__(f"strided({item}, {ndim})")

    def less(self, axes: int) -> Any:
        return self.item if axes == self.ndim else StridedType(self.item, self.ndim - axes)


class RecordType(types.Type):
    def __init__(self, record: Any) -> None:
        self.fields = record._fields
        super().__init__(f"record({record.__module__}.{record.__name__})")


def type_of(kind: Any) -> Any:
    if isinstance(kind, Strided):
        return StridedType(numba.from_dtype(kind.dtype), kind.ndim)
    if typing.get_origin(kind) is tuple:
        return types.Tuple([type_of(part) for part in typing.get_args(kind)])
    plain = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
    return plain[kind] if kind in plain else RecordType(kind)


def signature_of(function: Any) -> Any:
    *arguments, returned = map(type_of, kinds_in(function).values())
    return returned(*arguments)


def declare(function: Any, lower: Any) -> None:
    """A call to the function has its annotations' types, and is what ``lower`` builds."""
    signature = signature_of(function)
    template = type(
        "Call", (templates.ConcreteTemplate,), {"key": function, "cases": [signature], "unsafe_casting": False}
    )
    templates.infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(lower)


@register_model(StridedType)
class _StridedModel(models.StructModel):
    def __init__(self, manager: Any, kind: StridedType) -> None:
        strides = [(f"stride{axis}", types.int64) for axis in range(kind.ndim - 1)]
        super().__init__(manager, kind, [("data", types.CPointer(kind.item)), *strides])


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


def _widened(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.UniTuple(types.int64, len(index))
    return types.int64 if isinstance(index, types.Integer) else index


def _axes(index: Any) -> int:
    """How many an index takes away."""
    return len(index) if isinstance(index, types.BaseTuple) else int(isinstance(index, types.Integer))


@templates.infer_global(operator.getitem)
class _GetItem(templates.AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        array, index = arguments
        return array.less(_axes(index))(array, _widened(index)) if isinstance(array, StridedType) else None


@templates.infer_global(operator.setitem)
class _SetItem(templates.AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        array, index, _ = arguments
        fits = isinstance(array, StridedType) and _axes(index) == array.ndim
        return types.none(array, _widened(index), array.item) if fits else None


def _locate(builder: Any, signature: Any, array: Any, index: Any) -> list[Any]:
    """The pointer to the first item that the index takes, and the strides that are left."""
    kind, index_kind = signature.args[:2]
    pointer, *strides = (builder.extract_value(array, member) for member in range(kind.ndim))
    # A slice is a structure too, whose first member is its start.
    members = range(max(_axes(index_kind), 1))
    indices = [index] if index_kind == types.int64 else [builder.extract_value(index, member) for member in members]
    for each, stride in zip(indices, [*strides, _WORD(1)], strict=False):
        pointer = builder.gep(pointer, [builder.mul(each, stride)], inbounds=True)
    return [pointer, *strides[_axes(index_kind) :]]


@lower_builtin(operator.getitem, StridedType, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    members = _locate(builder, signature, *arguments)
    if not isinstance(signature.return_type, StridedType):
        return builder.load(members[0])
    part = context.get_value_type(signature.return_type)(ir.Undefined)
    for position, member in enumerate(members):
        part = builder.insert_value(part, member, position)
    return part


@lower_builtin(operator.setitem, StridedType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _locate(builder, signature, *arguments[:2])[0])
    return context.get_dummy_value()


@templates.infer_getattr
class _Field(templates.AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return type_of(record.fields[name][1]) if name in record.fields else None


def _field(context: Any, builder: Any, record: RecordType, value: Any, name: str) -> tuple[Any, Any]:
    """Its type, and a pointer to it. A bool is the first byte of its word."""
    slot, kind = record.fields[name]
    pointer = builder.gep(value, [_WORD(slot)], inbounds=True)
    return type_of(kind), builder.bitcast(pointer, context.get_data_type(type_of(kind)).as_pointer())


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, record: RecordType, value: Any, name: str) -> Any:
    return context.unpack_value(builder, *_field(context, builder, record, value, name))


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, pointer = _field(context, builder, signature.args[0], arguments[0], name)
    context.pack_value(builder, kind, context.cast(builder, arguments[1], signature.args[1], kind), pointer)


def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointers = [each if each.type.is_pointer else builder.extract_value(each, 0) for each in arguments[1:]]
    kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
    builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), pointers)
    return context.get_dummy_value()


@templates.infer_global(call_entry)
class _CallEntry(templates.AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.none(*arguments)


declare(call, _call)
lower_builtin(call_entry, types.int64, RecordType, RecordType, RecordType)(_call)
