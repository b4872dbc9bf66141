"""`Lanes`: several float64 or float32 values that Numba treats as one number. They are the CPU's counterpart of a warp.

Arithmetic on lanes is LLVM's vector arithmetic, so a flight is vector code on any processor. Numba's auto-vectorizer
could not do that, since the length of a flight's loop depends on the data. A comparison gives a `Mask`. A scalar is
broadcast in the precision of the lanes that it meets, and lanes change their precision only through `like` and `wide`.

Each function with `@intrinsic` exists in compiled code only. It receives the types of its arguments, and returns a
signature and a function that emits LLVM's instructions. Callers leave out the first argument, `typer`.
"""

import operator
import os
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _features() -> str:
    """Return the features of the processor that Numba compiles for."""
    try:
        return os.environ.get("NUMBA_CPU_FEATURES") or binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM does not know this processor.
        return ""


# This is the number of lanes. Four registers' worth hides the latency of a division, and more would not fit into the
# registers. No result depends on it.
WIDTH = 32 if "+avx512f" in _features() else 16
# These names are for annotations, since the types exist in compiled code only.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any

_I1, I32, I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)


class _Vector(types.Type):
    """The Numba type of `count` values that belong to the floating-point type `scalar`."""

    def __init__(self, scalar: Any, count: int) -> None:
        super().__init__(f"{type(self).__name__}({count} x {scalar})")
        self.scalar, self.count = scalar, count


class LanesType(_Vector):
    """The Numba type of lanes."""


class _Mask(_Vector):
    """The Numba type of a mask. It remembers the precision that was compared, which `where` gives to two scalars."""


def vector_of(scalar: Any, count: int) -> Any:
    """Return LLVM's type for `count` values of Numba's float64 or float32."""
    return ir.VectorType(ir.DoubleType() if scalar == types.float64 else ir.FloatType(), count)


@register_model(LanesType)
@register_model(_Mask)
class _Model(models.PrimitiveModel):
    """This tells Numba which LLVM type holds lanes, and which a mask."""

    def __init__(self, manager: Any, kind: _Vector) -> None:
        is_mask = isinstance(kind, _Mask)
        llvm_type = ir.VectorType(_I1, kind.count) if is_mask else vector_of(kind.scalar, kind.count)
        super().__init__(manager, kind, llvm_type)


DOUBLES = LanesType(types.float64, WIDTH)


def _common(*kinds: Any) -> LanesType:
    """Return the type of the first lanes among `kinds`, or else of those that the first mask compared, or DOUBLES."""
    for wanted in (LanesType, _Mask):
        for kind in kinds:
            if isinstance(kind, wanted):
                return LanesType(kind.scalar, kind.count)
    return DOUBLES


def declared(builder: Any, kind: Any, name: str) -> Any:
    """Return one of LLVM's own functions, and declare it if this is its first use."""
    return builder.module.globals.get(name) or ir.Function(builder.module, kind, name)


def members(builder: Any, values: Any) -> list[Any]:
    """Emit the members of a tuple, and return them as a list."""
    return [builder.extract_value(values, k) for k in range(len(values.type.elements))]


def shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    """Emit a vector of the lanes that `picks` names, counting through `first` and then `second`."""
    picks = list(picks)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(I32, len(picks)), picks))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return a code generator that broadcasts its scalar arguments, and then calls emit(builder, *vectors)."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = _common(*signature.args)

        def as_vector(kind: Any, value: Any) -> Any:
            if isinstance(kind, _Vector):
                return value
            value = context.cast(builder, value, kind, common.scalar)
            first = builder.insert_element(vector_of(common.scalar, common.count)(None), value, I32(0))
            return shuffle(builder, first, first, [0] * common.count)

        return emit(builder, *map(as_vector, signature.args, values))

    return lower


def _is_double(vector: Any) -> bool:
    return isinstance(vector.type.element, ir.DoubleType)


def _calling(name: str) -> Callable[..., Any]:
    """Return a function that emits a call of LLVM's vector function of this name."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [value.type for value in values])
        full_name = f"llvm.{name}.v{values[0].type.count}f{64 if _is_double(values[0]) else 32}"
        return builder.call(declared(builder, kind, full_name), values)

    return emit


def converted(builder: Any, vector: Any, scalar: Any) -> Any:
    """Emit a vector's conversion to the precision `scalar`."""
    if _is_double(vector) == (scalar == types.float64):
        return vector
    convert = builder.fptrunc if _is_double(vector) else builder.fpext
    return convert(vector, vector_of(scalar, vector.type.count))


def _binary(function: Any, operand: type, result: type, emit: Callable[..., Any]) -> None:
    """Teach Numba an operator on two vectors, or on a vector and a scalar."""

    def typer(a: Any, b: Any) -> Any:
        if not isinstance(a, operand) and not isinstance(b, operand):
            return None
        common = _common(a, b)
        return result(common.scalar, common.count)

    type_callable(function)(lambda context: typer)
    for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(function, *pair)(_lowering(emit))


def _unary(function: Any, operand: type, emit: Callable[..., Any]) -> None:
    """Teach Numba an operator on one vector."""

    def typer(a: Any) -> Any:
        return a if isinstance(a, operand) else None

    type_callable(function)(lambda context: typer)
    lower_builtin(function, operand)(_lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    """Return a function that emits a comparison, which is false for NaN."""
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _binary(getattr(operator, _name), LanesType, LanesType, getattr(ir.IRBuilder, _instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), LanesType, _Mask, _comparison(_symbol))
for _name in ("and_", "or_"):
    _binary(getattr(operator, _name), _Mask, _Mask, getattr(ir.IRBuilder, _name))
_unary(operator.neg, LanesType, ir.IRBuilder.fneg)
_unary(abs, LanesType, _calling("fabs"))
_unary(operator.invert, _Mask, lambda builder, a: builder.xor(a, a.type([1] * a.type.count)))


@intrinsic
def broadcast(typer: Any, a: Any) -> Any:
    """Return WIDTH float64 lanes that all hold the scalar `a`."""
    return DOUBLES(a), _lowering(lambda builder, a: a)


@intrinsic
def full_tile(typer: Any, base: Any) -> Any:
    """Return zeros in the pointer's precision: WIDTH lanes of float64, or twice as many of float32."""
    kind = LanesType(base.dtype, WIDTH * 64 // base.dtype.bitwidth)
    return kind(base), lambda *_: vector_of(kind.scalar, kind.count)(None)


@intrinsic
def lane_count(typer: Any, a: Any) -> Any:
    """Return the number of lanes in `a`."""
    return types.int64(a), lambda *_: I64(a.count)


@intrinsic
def like(typer: Any, model: Any, a: Any) -> Any:
    """Return lanes or a scalar as lanes in the precision of `model`, which is other lanes or a pointer."""
    scalar = model.scalar if isinstance(model, LanesType) else model.dtype
    emit = _lowering(lambda builder, a, *_: converted(builder, a, scalar))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(model, LanesType):  # A scalar is broadcast to as many lanes as the model has.
            return emit(context, builder, a(a, model), [values[1], values[0]])
        return emit(context, builder, a(a), [values[1]])

    return LanesType(scalar, _common(a, model).count)(model, a), lower


@intrinsic
def wide(typer: Any, a: Any) -> Any:
    """Return lanes in float64."""
    return LanesType(types.float64, a.count)(a), _lowering(lambda builder, a: converted(builder, a, types.float64))


@intrinsic
def by_precision(typer: Any, model: Any, choices: Any) -> Any:
    """Return the first of two choices if `model` is float64 lanes, and the second if it is float32."""
    k = int(model.scalar != types.float64)
    return choices[k](model, choices), lambda context, builder, signature, values: builder.extract_value(values[1], k)


def _times_plus(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b), c) if _is_double(a) else _calling("fma")(builder, a, b, c)


@intrinsic
def times_plus(typer: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a × b + c, with one rounding in float32 and with two in float64."""
    return _common(a, b, c)(a, b, c), _lowering(_times_plus)


@intrinsic
def horner(typer: Any, z: Any, coefficients: Any) -> Any:
    """Return a polynomial's value at z, by `times_plus`. The coefficient of the highest power comes first."""

    def emit(builder: Any, z: Any, total: Any, *terms: Any) -> Any:
        for term in terms:
            total = _times_plus(builder, total, z, term)
        return total

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lowering(emit)(context, builder, z(z, *coefficients), [values[0], *members(builder, values[1])])

    return z(z, coefficients), lower


@intrinsic
def sqrt(typer: Any, a: Any) -> Any:
    return a(a), _lowering(_calling("sqrt"))


@intrinsic
def floor(typer: Any, a: Any) -> Any:
    return a(a), _lowering(_calling("floor"))


@intrinsic
def copysign(typer: Any, a: Any, b: Any) -> Any:
    return _common(a, b)(a, b), _lowering(_calling("copysign"))


@intrinsic
def where(typer: Any, mask: Any, a: Any, b: Any) -> Any:
    """Return `a` in the lanes in which the mask is true, and `b` in the others."""
    return _common(mask, a, b)(mask, a, b), _lowering(ir.IRBuilder.select)


@intrinsic
def fmax(typer: Any, a: Any, b: Any) -> Any:
    """Return the larger value in each lane, or `b` if either is NaN."""
    return _common(a, b)(a, b), _lowering(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def fmin(typer: Any, a: Any, b: Any) -> Any:
    """Return the smaller value in each lane, or `b` if either is NaN."""
    return _common(a, b)(a, b), _lowering(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def ballot(typer: Any, mask: Any) -> Any:
    """Return the mask as an integer, with lane k in bit k."""
    return types.int64(mask), _lowering(
        lambda builder, a: builder.zext(builder.bitcast(a, ir.IntType(mask.count)), I64)
    )


@intrinsic
def any_from_zero(typer: Any, a: Any) -> Any:
    """Return whether any lane is at least 0. Without mask registers, this is much cheaper than a ballot."""

    def emit(builder: Any, a: Any) -> Any:
        while a.type.count > 4:
            half = a.type.count // 2
            low, high = shuffle(builder, a, a, range(half)), shuffle(builder, a, a, range(half, 2 * half))
            a = builder.select(builder.fcmp_ordered(">", low, high), low, high)
        bits = builder.bitcast(builder.fcmp_ordered(">=", a, a.type(None)), ir.IntType(4))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a), _lowering(emit)


@intrinsic
def count_bits(typer: Any, bits: Any) -> Any:
    """Return the number of set bits."""
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])


@intrinsic
def lowest_bit(typer: Any, bits: Any) -> Any:
    """Return the position of the lowest set bit, or 64 if there is none."""
    return types.int64(types.int64), lambda context, builder, signature, values: builder.cttz(values[0], _I1(0))


@intrinsic
def last_bit(typer: Any, bits: Any) -> Any:
    """Return the position of the highest set bit."""
    return types.int64(types.int64), lambda _, builder, signature, values: builder.sub(
        I64(63), builder.ctlz(values[0], _I1(0))
    )


@intrinsic
def single(typer: Any, model: Any, a: Any) -> Any:
    """Return a scalar as one lane in the precision of a pointer, so that code for lanes serves for it too."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(
            vector_of(model.dtype, 1)(None), context.cast(builder, values[1], a, model.dtype), I32(0)
        )

    return LanesType(model.dtype, 1)(model, a), lower


@intrinsic
def first_lane(typer: Any, a: Any) -> Any:
    """Return the value of the first lane as a float64."""
    return types.float64(a), _lowering(
        lambda builder, a: builder.extract_element(converted(builder, a, types.float64), I32(0))
    )


@intrinsic
def highest_bit(typer: Any, a: Any) -> Any:
    """Return the value and the position of the highest bit of whole numbers in lanes. The position of 0 is negative."""
    digits, bias = (52, 1023) if a.scalar == types.float64 else (23, 127)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words, small = ir.VectorType(ir.IntType(a.scalar.bitwidth), a.count), ir.VectorType(I32, a.count)
        exponent = builder.lshr(builder.bitcast(values[0], words), words([digits] * a.count))
        value = builder.bitcast(builder.shl(exponent, words([digits] * a.count)), values[0].type)
        position = builder.sitofp(builder.sub(builder.trunc(exponent, small), small([bias] * a.count)), values[0].type)
        return context.make_tuple(builder, signature.return_type, [value, position])

    return types.UniTuple(a, 2)(a), lower


@intrinsic
def long_product(typer: Any, a: Any, b: Any) -> Any:
    """Return the low and the high 64 bits of the product of two signed integers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        long = ir.IntType(128)
        product = builder.mul(builder.sext(values[0], long), builder.sext(values[1], long))
        words = [builder.trunc(product, I64), builder.trunc(builder.ashr(product, long(64)), I64)]
        return context.make_tuple(builder, signature.return_type, words)

    return types.Tuple([types.uint64, types.int64])(types.int64, types.int64), lower


@intrinsic
def align_stack(typer: Any) -> Any:
    """Make the calling function align its stack to a cache line.

    A flight has more lanes than there are registers, so many wait on the stack. Without this, half of them would
    straddle the boundaries at which loads and stores are split in two.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.alignstack = 64
        builder.function.attributes.add("noinline")  # llvmlite writes out the alignment only along with some attribute.
        return context.get_dummy_value()

    return types.none(), lower
