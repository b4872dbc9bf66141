"""Move `Lanes` to and from memory, through plain pointers and without bounds checks."""

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .lanes import DOUBLES, I32, I64, WIDTH, LanesType, converted, declared, members, shuffle, vector_of


@intrinsic
def list_bits(typer: Any, base: Any, first: Any, bits: Any, offset: Any) -> Any:
    """Write offset + k to base[first:] for each set bit k, and return their number. Up to 8 more are overwritten."""
    eight, positions = ir.VectorType(I32, 8), ir.VectorType(ir.IntType(8), 8)
    table = b"".join(bytes(k for k in range(8) if byte >> k & 1).ljust(8, b"\0") for byte in range(256))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        base, first, bits, offset = values
        rows = builder.bitcast(context.insert_const_bytes(builder.module, table), positions.as_pointer())
        offsets = shuffle(builder, builder.insert_element(eight(None), offset, I32(0)), eight(None), [0] * 8)
        count = I64(0)
        for shift in range(0, 64, 8):
            byte = builder.and_(builder.lshr(bits, I64(shift)), I64(255))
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
        kind = ir.FunctionType(ir.VoidType(), [address.type, I32, I32, I32])
        function = declared(builder, kind, "llvm.prefetch.p0")
        builder.call(function, [address, I32(0), I32(3), I32(1)])  # to read, into every cache, as data

    return types.none(base, types.int64), lower


def _loading(base: Any, count: int) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, reals = base.dtype == types.float64, vector_of(types.float64, count)
        vector = builder.load(_at(builder, values[0], values[1], reals if real else ir.VectorType(I32, count)), align=4)
        return vector if real else builder.sitofp(vector, reals)

    return lower


@intrinsic
def load(typer: Any, base: Any, first: Any) -> Any:
    """base[first:], which is float64 or int32."""
    return DOUBLES(base, types.int64), _loading(base, WIDTH)


@intrinsic
def load_for(typer: Any, base: Any, first: Any, tile: Any) -> Any:
    """The same, with as many lanes as `tile`."""
    return LanesType(types.float64, tile.count)(base, types.int64, tile), _loading(base, tile.count)


@intrinsic
def store(typer: Any, base: Any, first: Any, lanes: Any) -> Any:
    """Write float64 lanes to base[first:], truncated if those are int32."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = (
            values[2] if base.dtype == types.float64 else builder.fptosi(values[2], ir.VectorType(I32, lanes.count))
        )
        builder.store(vector, _at(builder, values[0], values[1], vector.type), align=4)

    return types.none(base, types.int64, LanesType(types.float64, lanes.count)), lower


def _rows(builder: Any, scalar: Any, count: int, table: Any, indices: Any, first: Any) -> Iterator[Any]:
    """Each address is made only when it is asked for, or they would all be spilled."""
    for lane in range(count):
        number = builder.load(builder.gep(indices, [builder.add(first, I64(lane))]))
        yield _at(builder, table, builder.shl(builder.zext(number, I64), I64(2)), vector_of(scalar, 4))


def _join(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return vectors[0]


def _transpose(builder: Any, blocks: list[Any], to_columns: bool) -> list[Any]:
    """Turn four vectors of two rows each into four columns of eight rows, or back, in eight shuffles."""
    halves = (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)
    strides = (0, 4, 8, 12, 1, 5, 9, 13), (2, 6, 10, 14, 3, 7, 11, 15)
    first, second = (strides, halves) if to_columns else (halves, strides)
    mixed = [shuffle(builder, blocks[k], blocks[k + 1], picks) for k in (0, 2) for picks in first]
    return [shuffle(builder, mixed[k], mixed[k + 2], picks) for k in (0, 1) for picks in second]


@intrinsic
def load_rows(typer: Any, table: Any, indices: Any, first: Any, tile: Any) -> Any:
    """The four columns of the rows indices[first:] of a table, with as many lanes as `tile`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [builder.load(row, align=4) for row in _rows(builder, table.dtype, tile.count, *values[:3])]
        pairs = [_join(builder, rows[k : k + 2]) for k in range(0, tile.count, 2)]
        blocks = [_transpose(builder, pairs[k : k + 4], True) for k in range(0, len(pairs), 4)]
        columns = [_join(builder, list(pieces)) for pieces in zip(*blocks, strict=True)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(LanesType(table.dtype, tile.count), 4)(table, indices, types.int64, tile), lower


@intrinsic
def store_rows(typer: Any, table: Any, indices: Any, first: Any, columns: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _rows(builder, table.dtype, columns[0].count, *values[:3])
        vectors = [converted(builder, column, table.dtype) for column in members(builder, values[3])]
        for k in range(0, columns[0].count, 8):
            for pair in _transpose(builder, [shuffle(builder, c, c, range(k, k + 8)) for c in vectors], False):
                for half in (range(4), range(4, 8)):
                    builder.store(shuffle(builder, pair, pair, half), next(rows), align=4)

    return types.none(table, indices, types.int64, columns), lower
