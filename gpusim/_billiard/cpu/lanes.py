"""`Lanes`: WIDTH float64 values that Numba treats as one number, the CPU's counterpart of a warp.

Arithmetic on them is LLVM vector arithmetic, so the flight is vector code on any processor without relying
on an auto-vectorizer. Comparisons give a `Mask`. Scalars are broadcast. Memory is reached through plain
pointers, without bounds checks.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Four registers' worth hides the latency of a division. More would spill. No result depends on it.
WIDTH = 32 if "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features()) else 16
# For annotations: these exist in compiled code only.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any

_F64, _I1, _I32, _I64 = ir.DoubleType(), ir.IntType(1), ir.IntType(32), ir.IntType(64)
_REALS, _FLAGS, _INDICES = (ir.VectorType(element, WIDTH) for element in (_F64, _I1, _I32))


class _Vector(types.Type):
    pass


_lanes, _mask = _Vector("Lanes"), _Vector("Mask")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _REALS if kind == _lanes else _FLAGS)


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    picks = list(picks)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(picks)), picks))


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _Vector | types.CPointer):
        return value
    first = builder.insert_element(_REALS(None), context.cast(builder, value, kind, types.float64), _I32(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_spread(context, builder, *pair) for pair in zip(signature.args, values, strict=True)))

    return lower


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_REALS, [_REALS] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values)


def _binary(function: Any, operand: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a, b: result if operand in (a, b) else None)
    lower_builtin(function, _Vector, _Vector)(_lowering(emit))
    if operand == _lanes:
        lower_builtin(function, _Vector, types.Number)(_lowering(emit))
        lower_builtin(function, types.Number, _Vector)(_lowering(emit))


def _unary(function: Any, operand: _Vector, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a: operand if a == operand else None)
    lower_builtin(function, _Vector)(_lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _binary(getattr(operator, _name), _lanes, _lanes, getattr(ir.IRBuilder, _instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), _lanes, _mask, _comparison(_symbol))
for _name in ("and_", "or_"):
    _binary(getattr(operator, _name), _mask, _mask, getattr(ir.IRBuilder, _name))
_unary(operator.neg, _lanes, ir.IRBuilder.fneg)
_unary(abs, _lanes, lambda builder, a: _call(builder, "fabs", a))
_unary(operator.invert, _mask, lambda builder, a: builder.xor(a, _FLAGS([1] * WIDTH)))


@intrinsic
def broadcast(typer: Any, a: Any) -> Any:
    return _lanes(a), _lowering(lambda builder, a: a)


@intrinsic
def sqrt(typer: Any, a: Any) -> Any:
    return _lanes(a), _lowering(lambda builder, a: _call(builder, "sqrt", a))


@intrinsic
def floor(typer: Any, a: Any) -> Any:
    return _lanes(a), _lowering(lambda builder, a: _call(builder, "floor", a))


@intrinsic
def copysign(typer: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _lowering(lambda builder, a, b: _call(builder, "copysign", a, b))


@intrinsic
def where(typer: Any, mask: Any, a: Any, b: Any) -> Any:
    return _lanes(mask, a, b), _lowering(ir.IRBuilder.select)


@intrinsic
def fmax(typer: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _lowering(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def fmin(typer: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _lowering(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def ballot(typer: Any, mask: Any) -> Any:
    """The mask as an integer, with lane k in bit k."""
    return types.int64(mask), _lowering(lambda builder, a: builder.zext(builder.bitcast(a, ir.IntType(WIDTH)), _I64))


@intrinsic
def any_from_zero(typer: Any, a: Any) -> Any:
    """Whether a lane is at least 0. Without mask registers, this is much cheaper than a ballot."""

    def emit(builder: Any, a: Any) -> Any:
        while (half := a.type.count // 2) >= 4:
            low, high = _shuffle(builder, a, a, range(half)), _shuffle(builder, a, a, range(half, 2 * half))
            a = builder.select(builder.fcmp_ordered(">", low, high), low, high)
        bits = builder.bitcast(builder.fcmp_ordered(">=", a, a.type(None)), ir.IntType(4))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a), _lowering(emit)


@intrinsic
def count_bits(typer: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])


@intrinsic
def lowest_bit(typer: Any, bits: Any) -> Any:
    """The position of the lowest set bit; 64 if there is none."""
    return types.int64(types.int64), lambda context, builder, signature, values: builder.cttz(values[0], _I1(0))


@intrinsic
def list_bits(typer: Any, base: Any, first: Any, bits: Any, offset: Any) -> Any:
    """Write offset + k to base[first:] for each set bit k, and return their number. Up to 8 more are overwritten."""
    eight, positions = ir.VectorType(_I32, 8), ir.VectorType(ir.IntType(8), 8)
    table = b"".join(bytes(k for k in range(8) if byte >> k & 1).ljust(8, b"\0") for byte in range(256))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        base, first, bits, offset = values
        rows = builder.bitcast(context.insert_const_bytes(builder.module, table), positions.as_pointer())
        offsets = _shuffle(builder, builder.insert_element(eight(None), offset, _I32(0)), eight(None), [0] * 8)
        count = _I64(0)
        for shift in range(0, 64, 8):
            byte = builder.and_(builder.lshr(bits, _I64(shift)), _I64(255))
            found = builder.zext(builder.load(builder.gep(rows, [byte]), align=1), eight)
            found = builder.add(found, builder.add(offsets, eight([shift] * 8)))
            builder.store(found, _at(builder, base, builder.add(first, count), eight), align=4)
            count = builder.add(count, builder.ctpop(byte))
        return count

    return types.int64(base, types.int64, types.int64, types.int32), lower


@intrinsic
def pointer(typer: Any, array: Any, first: Any) -> Any:
    """The address of an element of a contiguous array, which the caller keeps alive."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])

    return types.CPointer(array.dtype)(array, types.int64), lower


def _at(builder: Any, base: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(base, [offset]), kind.as_pointer())


@intrinsic
def prefetch(typer: Any, base: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _at(builder, values[0], values[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])  # to read, into every cache, as data

    return types.none(base, types.int64), lower


@intrinsic
def load(typer: Any, base: Any, first: Any) -> Any:
    """base[first:], which is float64 or int32."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real = base.dtype == types.float64
        vector = builder.load(_at(builder, values[0], values[1], _REALS if real else _INDICES), align=4)
        return vector if real else builder.sitofp(vector, _REALS)

    return _lanes(base, types.int64), lower


@intrinsic
def store(typer: Any, base: Any, first: Any, lanes: Any) -> Any:
    """Write the lanes to base[first:], truncated if those are int32."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[2] if base.dtype == types.float64 else builder.fptosi(values[2], _INDICES)
        builder.store(vector, _at(builder, values[0], values[1], vector.type), align=4)

    return types.none(base, types.int64, _lanes), lower


_ROW = ir.VectorType(_F64, 4)


def _rows(builder: Any, table: Any, indices: Any, first: Any) -> list[Any]:
    numbers = (builder.load(builder.gep(indices, [builder.add(first, _I64(lane))])) for lane in range(WIDTH))
    return [_at(builder, table, builder.shl(builder.zext(number, _I64), _I64(2)), _ROW) for number in numbers]


def _join(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return vectors[0]


def _transpose(builder: Any, blocks: list[Any], to_columns: bool) -> list[Any]:
    """Turn four vectors of two rows each into four columns of eight rows, or back, in eight shuffles."""
    halves = (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)
    strides = (0, 4, 8, 12, 1, 5, 9, 13), (2, 6, 10, 14, 3, 7, 11, 15)
    first, second = (strides, halves) if to_columns else (halves, strides)
    mixed = [_shuffle(builder, blocks[k], blocks[k + 1], picks) for k in (0, 2) for picks in first]
    return [_shuffle(builder, mixed[k], mixed[k + 2], picks) for k in (0, 1) for picks in second]


@intrinsic
def load_rows(typer: Any, table: Any, indices: Any, first: Any) -> Any:
    """The four columns of the rows indices[first:] of a table."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [builder.load(row, align=8) for row in _rows(builder, *values)]
        pairs = [_join(builder, rows[k : k + 2]) for k in range(0, WIDTH, 2)]
        blocks = [_transpose(builder, pairs[k : k + 4], True) for k in range(0, len(pairs), 4)]
        columns = [_join(builder, list(pieces)) for pieces in zip(*blocks, strict=True)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_lanes, 4)(table, indices, types.int64), lower


@intrinsic
def store_rows(typer: Any, table: Any, indices: Any, first: Any, columns: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, columns = iter(_rows(builder, *values[:3])), cgutils.unpack_tuple(builder, values[3])
        for k in range(0, WIDTH, 8):
            for pair in _transpose(builder, [_shuffle(builder, c, c, range(k, k + 8)) for c in columns], False):
                for half in (range(4), range(4, 8)):
                    builder.store(_shuffle(builder, pair, pair, half), next(rows), align=8)

    return types.none(table, indices, types.int64, columns), lower
