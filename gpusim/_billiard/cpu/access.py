"""Move `Lanes` to and from memory, through plain pointers and without bounds checks.

Each function with `@intrinsic` exists in compiled code only. It receives the types of its arguments, and returns a
signature and a function that emits LLVM's instructions. Callers leave out the first argument, `typer`.
"""

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .lanes import DOUBLES, I32, I64, WIDTH, LanesType, converted, declared, members, shuffle, vector_of

# For each value of a byte, this has eight bytes that begin with the positions of its set bits.
_BIT_POSITIONS = b"".join(bytes(k for k in range(8) if byte >> k & 1).ljust(8, b"\0") for byte in range(256))


def _address(builder: Any, base: Any, index: Any, kind: Any) -> Any:
    """Emit the address of base[index], as a pointer to `kind`."""
    return builder.bitcast(builder.gep(base, [index]), kind.as_pointer())


@intrinsic
def pointer(typer: Any, array: Any, first: Any) -> Any:
    """Return a pointer to item `first` of a contiguous array, which the caller keeps alive. None stays None."""
    if array == types.none:
        return types.none(array, types.int64), lambda context, *_: context.get_dummy_value()

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])

    return types.CPointer(array.dtype)(array, types.int64), lower


@intrinsic
def shifted(typer: Any, base: Any, first: Any) -> Any:
    """Return a pointer to base[first]."""
    return base(base, types.int64), lambda context, builder, signature, values: builder.gep(values[0], [values[1]])


@intrinsic
def record_at(typer: Any, base: Any, index: Any) -> Any:
    """Return the record base[index], whose fields can then be read and written."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return base.dtype(base, types.int64), lower


@intrinsic(prefer_literal=True)
def on_stack(typer: Any, dtype: Any, count: Any) -> Any:
    """Return a pointer to a constant number of uninitialized items, in the calling function's frame."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            items = builder.alloca(context.get_value_type(dtype.dtype), count.literal_value)
        items.align = 64
        return items

    return types.CPointer(dtype.dtype)(dtype, count), lower


@intrinsic
def prefetch(typer: Any, base: Any, index: Any) -> Any:
    """Ask the processor to begin loading base[index] into its caches."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(builder, values[0], values[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, I32, I32, I32])
        for_reading, into_every_cache, as_data = I32(0), I32(3), I32(1)
        builder.call(declared(builder, kind, "llvm.prefetch.p0"), [address, for_reading, into_every_cache, as_data])

    return types.none(base, types.int64), lower


def _listing(length: int) -> Callable[..., Any]:
    """Return the code generator of `list_bits` for a word of `length` bits. It looks the bits up a byte at a time."""
    eight_integers = ir.VectorType(I32, 8)
    eight_bytes = ir.VectorType(ir.IntType(8), 8)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        base, first, bits, offset = values
        if bits.type != I64:  # It is a mask.
            bits = builder.zext(builder.bitcast(bits, ir.IntType(length)), I64)
        lookup = builder.bitcast(context.insert_const_bytes(builder.module, _BIT_POSITIONS), eight_bytes.as_pointer())
        offsets = builder.insert_element(eight_integers(None), offset, I32(0))
        offsets = shuffle(builder, offsets, offsets, [0] * 8)
        count = I64(0)
        for shift in range(0, length, 8):
            byte = builder.and_(builder.lshr(bits, I64(shift)), I64(255))
            found = builder.zext(builder.load(builder.gep(lookup, [byte]), align=1), eight_integers)
            found = builder.add(found, builder.add(offsets, eight_integers([shift] * 8)))
            builder.store(found, _address(builder, base, builder.add(first, count), eight_integers), align=4)
            count = builder.add(count, builder.ctpop(byte))
        return count

    return lower


@intrinsic
def list_bits(typer: Any, base: Any, first: Any, bits: Any, offset: Any) -> Any:
    """Write offset + k to base[first:] for each set bit k, and return their number. It may overwrite 8 more items."""
    return types.int64(base, types.int64, types.int64, types.int32), _listing(64)


@intrinsic
def list_byte(typer: Any, base: Any, first: Any, bits: Any, offset: Any) -> Any:
    """Do the same as `list_bits` for the lowest eight bits."""
    return types.int64(base, types.int64, types.int64, types.int32), _listing(8)


@intrinsic
def list_lanes(typer: Any, base: Any, first: Any, mask: Any, offset: Any) -> Any:
    """Do the same as `list_bits` for each lane k in which a mask is true."""
    return types.int64(base, types.int64, mask, types.int32), _listing(mask.count)


def _loading(base: Any, count: int) -> Callable[..., Any]:
    """Return the code generator that loads `count` float64 or int32 items as float64 lanes."""
    reals = vector_of(types.float64, count)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if base.dtype == types.float64:
            return builder.load(_address(builder, values[0], values[1], reals), align=4)
        integers = builder.load(_address(builder, values[0], values[1], ir.VectorType(I32, count)), align=4)
        return builder.sitofp(integers, reals)

    return lower


@intrinsic
def load(typer: Any, base: Any, first: Any) -> Any:
    """Return WIDTH items from base[first:], which are float64 or int32, as float64 lanes."""
    return DOUBLES(base, types.int64), _loading(base, WIDTH)


@intrinsic
def load_for(typer: Any, base: Any, first: Any, tile: Any) -> Any:
    """Do the same as `load`, for as many lanes as `tile` has."""
    return LanesType(types.float64, tile.count)(base, types.int64, tile), _loading(base, tile.count)


@intrinsic
def speeds_of(typer: Any, speeds: Any, particles: Any, first: Any, tile: Any) -> Any:
    """Return the speeds of particles[first:] in float64, one for each lane of `tile`.

    If `speeds` is None they are the constant 1, and the compiler drops all multiplications and divisions by them.
    """
    kind = vector_of(types.float64, tile.count)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = kind([1.0] * tile.count)
        if speeds != types.none:
            for lane in range(tile.count):
                particle = builder.load(builder.gep(values[1], [builder.add(values[2], I64(lane))]))
                lanes = builder.insert_element(lanes, builder.load(builder.gep(values[0], [particle])), I32(lane))
        return lanes

    return LanesType(types.float64, tile.count)(speeds, particles, types.int64, tile), lower


@intrinsic
def load_eight(typer: Any, base: Any, first: Any) -> Any:
    """Return eight items from base[first:], as lanes in their own precision."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(builder, values[0], values[1], vector_of(base.dtype, 8)), align=4)

    return LanesType(base.dtype, 8)(base, types.int64), lower


@intrinsic
def fill_eight(typer: Any, base: Any, first: Any, value: Any) -> Any:
    """Write one int32 to eight items from base[first:]."""
    eight_integers = ir.VectorType(I32, 8)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.insert_element(eight_integers(None), values[2], I32(0))
        address = _address(builder, values[0], values[1], eight_integers)
        builder.store(shuffle(builder, vector, vector, [0] * 8), address, align=4)

    return types.none(base, types.int64, types.int32), lower


@intrinsic
def store(typer: Any, base: Any, first: Any, lanes: Any) -> Any:
    """Write float64 lanes to base[first:]. If that holds int32, their fractions are dropped."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[2]
        if base.dtype != types.float64:
            vector = builder.fptosi(vector, ir.VectorType(I32, lanes.count))
        builder.store(vector, _address(builder, values[0], values[1], vector.type), align=4)

    return types.none(base, types.int64, LanesType(types.float64, lanes.count)), lower


def _row_addresses(builder: Any, scalar: Any, count: int, rows: Any, indices: Any, first: Any) -> Iterator[Any]:
    """Emit the address of each lane's row of four, but only when it is asked for, so that they need few registers."""
    for lane in range(count):
        index = builder.load(builder.gep(indices, [builder.add(first, I64(lane))]))
        yield _address(builder, rows, builder.shl(builder.zext(index, I64), I64(2)), vector_of(scalar, 4))


def _join(builder: Any, vectors: list[Any]) -> Any:
    """Concatenate vectors of equal length, whose number is a power of two."""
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


def _columns_of(builder: Any, rows: list[Any]) -> list[Any]:
    """Turn eight rows of four into four columns of eight."""
    if isinstance(rows[0].type.element, ir.DoubleType):
        return _transpose(builder, [_join(builder, rows[k : k + 2]) for k in range(0, 8, 2)], to_columns=True)
    # In float32, rows k and k + 4 share a register. Then no shuffle crosses its middle, which would be slower.
    pairs = [_join(builder, [rows[k], rows[k + 4]]) for k in range(4)]
    singly = (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)
    by_twos = (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)
    mixed = [shuffle(builder, pairs[k], pairs[k + 1], picks) for k in (0, 2) for picks in singly]
    return [shuffle(builder, mixed[k], mixed[k + 2], picks) for k in (0, 1) for picks in by_twos]


@intrinsic
def load_rows(typer: Any, rows: Any, indices: Any, first: Any, tile: Any) -> Any:
    """Gather the rows of four that indices[first:] name, one for each lane of `tile`, and return their four columns."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _row_addresses(builder, rows.dtype, tile.count, *values[:3])
        loaded = [builder.load(address, align=4) for address in addresses]
        blocks = [_columns_of(builder, loaded[k : k + 8]) for k in range(0, tile.count, 8)]
        columns = [_join(builder, list(pieces)) for pieces in zip(*blocks, strict=True)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(LanesType(rows.dtype, tile.count), 4)(rows, indices, types.int64, tile), lower


@intrinsic
def store_rows(typer: Any, rows: Any, indices: Any, first: Any, columns: Any) -> Any:
    """Scatter four columns of lanes to the rows that indices[first:] name, in the precision of those rows."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _row_addresses(builder, rows.dtype, columns[0].count, *values[:3])
        vectors = [converted(builder, column, rows.dtype) for column in members(builder, values[3])]
        for k in range(0, columns[0].count, 8):
            block = [shuffle(builder, vector, vector, range(k, k + 8)) for vector in vectors]
            for pair in _transpose(builder, block, to_columns=False):
                for half in (range(4), range(4, 8)):
                    builder.store(shuffle(builder, pair, pair, half), next(addresses), align=4)

    return types.none(rows, indices, types.int64, columns), lower
