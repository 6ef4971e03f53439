"""This type for Numba holds one number for each lane of a block, in the processor's vector registers.

Arithmetic works on all lanes at once, and a plain number stands for itself in each. A comparison gives 1 or 0 by lane.
The loops of `kernel.py` are too short for LLVM to vectorise well by itself, and ran five times slower that way.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8  # all wait for the one with the most events, so more would waste time
_NUMBER_BYTES = 8
ROW_BYTES = _NUMBER_BYTES * LANES

# For annotations. They exist only in compiled code.
Floats: TypeAlias = Any
Words: TypeAlias = Any
Rows: TypeAlias = Any  # a table of Floats

Emit = Callable[..., Any]  # from LLVM's builder and the operands to the result
F = TypeVar("F", bound=Callable[..., Any])

_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def in_whole_blocks(lanes: float) -> int:
    """Round the lanes up to whole blocks."""
    return math.ceil(lanes / LANES) * LANES


def inner(function: F) -> F:
    """Compile a function for other compiled functions alone to call."""
    return cast(F, numba.njit(**_INNER)(function))


def inlined(function: F) -> F:
    return cast(F, numba.njit(**_INNER, forceinline=True)(function))


class _Lanes(types.Type):
    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(f"{LANES} x {element}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), LANES))


_FLOATS, _WORDS = _Lanes(types.float64), _Lanes(types.uint64)
_SHORT_FLOATS, _SHORT_WORDS = _Lanes(types.float32), _Lanes(types.uint32)  # which take half the registers
_OF_FLOATS, _OF_WORDS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_OF_SHORT_FLOATS, _OF_SHORT_WORDS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_ZEROS, _ONES = (ir.Constant(_OF_FLOATS, [value] * LANES) for value in (0.0, 1.0))
_FUSED = ("contract",)  # lets a product and a sum become one instruction


def _in_each_lane(context: Any, builder: Any, value: Any, given: types.Type, kind: _Lanes) -> Any:
    if given == kind:
        return value
    empty, index = ir.Constant(context.get_value_type(kind), ir.Undefined), ir.IntType(32)
    in_first = builder.insert_element(empty, context.cast(builder, value, given, kind.element), index(0))
    return builder.shuffle_vector(in_first, empty, ir.Constant(ir.VectorType(index, LANES), None))


def _lowering(emit: Emit, kind: _Lanes | None = None) -> Emit:
    """Its operands become lanes of that kind, by default the result's."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        wanted = kind or signature.return_type
        return emit(builder, *(_in_each_lane(context, builder, value, given, wanted) for value, given in operands))

    return lower


def _define(operation: Any, of_floats: Emit | None, of_words: Emit | None = None) -> None:
    """Define an operator on two operands, of which one can be a plain number."""

    @type_callable(operation)
    def typed(_: Any) -> Any:
        return lambda left, right: next((each for each in (left, right) if isinstance(each, _Lanes)), None)

    def emit(builder: Any, left: Any, right: Any) -> Any:
        own = of_words if isinstance(left.type.element, ir.IntType) else of_floats
        assert own
        return own(builder, left, right)

    for operands in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(operation, *operands)(_lowering(emit))


def _instruction(name: str, **more: Any) -> Emit:
    return lambda builder, *operands: getattr(builder, name)(*operands, **more)


def _builtin(name: str) -> Emit:
    """Call one of LLVM's own functions. Where the processor has no instruction for it, it takes a lane at a time."""

    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_OF_FLOATS, [_OF_FLOATS] * len(operands))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), operands)

    return emit


def _comparison(sign: str) -> Emit:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(sign, left, right), _ONES, _ZEROS)


def _holds(builder: Any, condition: Any) -> Any:
    return builder.fcmp_unordered("!=", condition, _ZEROS)


for _addition in (operator.add, operator.iadd):
    _define(_addition, _instruction("fadd", flags=_FUSED), _instruction("add"))
for _subtraction in (operator.sub, operator.isub):
    _define(_subtraction, _instruction("fsub", flags=_FUSED))
_define(operator.mul, _instruction("fmul", flags=_FUSED), _instruction("mul"))
_define(operator.truediv, _instruction("fdiv"))
_define(operator.pow, _builtin("pow"))
_define(operator.lt, _comparison("<"))
_define(operator.gt, _comparison(">"))
_define(operator.and_, None, _instruction("and_"))
_define(operator.or_, None, _instruction("or_"))
_define(operator.xor, None, _instruction("xor"))
_define(operator.lshift, None, _instruction("shl"))
_define(operator.rshift, None, _instruction("lshr"))
type_callable(operator.neg)(lambda _: lambda operand: operand if operand == _FLOATS else None)
lower_builtin(operator.neg, _Lanes)(_lowering(_instruction("fneg")))


def _function(emit: Emit, takes: _Lanes = _FLOATS, gives: types.Type = _FLOATS) -> Any:
    """Define a function of one operand."""
    return intrinsic(lambda _, operand: (gives(operand), _lowering(emit, takes)))


exp, log, sqrt, sin, cos, fabs, rint = (
    _function(_builtin(name)) for name in ("exp", "log", "sqrt", "sin", "cos", "fabs", "rint")
)
filled = _function(lambda _, value: value)


def _conversion(instruction: str, takes: _Lanes, gives: _Lanes, of_llvm: Any) -> Any:
    return _function(lambda builder, value: getattr(builder, instruction)(value, of_llvm), takes, gives)


bits_of = _conversion("bitcast", _FLOATS, _WORDS, _OF_WORDS)
with_bits = _conversion("bitcast", _WORDS, _FLOATS, _OF_FLOATS)
short_bits_of = _conversion("bitcast", _SHORT_FLOATS, _SHORT_WORDS, _OF_SHORT_WORDS)
with_short_bits = _conversion("bitcast", _SHORT_WORDS, _SHORT_FLOATS, _OF_SHORT_FLOATS)
low_half = _conversion("trunc", _WORDS, _SHORT_WORDS, _OF_SHORT_WORDS)
as_short_floats = _conversion("sitofp", _SHORT_WORDS, _SHORT_FLOATS, _OF_SHORT_FLOATS)  # taken as signed
widened = _conversion("fpext", _SHORT_FLOATS, _FLOATS, _OF_FLOATS)


def _in_any_lane(builder: Any, condition: Any) -> Any:
    flags = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(_holds(builder, condition), flags), flags(0))


def _highest(builder: Any, values: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [_OF_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fmax.v{LANES}f64")
    return builder.call(function, [values], fastmath=("nnan",))


in_any_lane = _function(_in_any_lane, gives=types.boolean)
highest = _function(_highest, gives=types.float64)  # of lanes that are not NaN


@intrinsic
def where(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, condition: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(_holds(builder, condition), then, otherwise)

    return _FLOATS(condition, then, otherwise), _lowering(emit)


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [place])
    return builder.bitcast(first, _OF_FLOATS.as_pointer())


@intrinsic
def read(_: Any, array: Any, place: Any) -> Any:
    """Read the lanes from that place on in a contiguous array, counted as if it were flat. Nothing checks the place."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=_NUMBER_BYTES)

    return _FLOATS(array, types.int64), lower


@intrinsic
def write(_: Any, array: Any, place: Any, floats: Any) -> Any:
    """Do the reverse of `read`."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=_NUMBER_BYTES)
        return context.get_dummy_value()

    return types.none(array, types.int64, floats), lower


@intrinsic
def rows_at(_: Any, address: Any) -> Any:
    """Give the memory from there on, as a table.

    The address is a multiple of `ROW_BYTES`, and nothing checks an index.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(signature.return_type))

    return types.CPointer(_FLOATS)(address), lower
