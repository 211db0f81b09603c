"""A Numba type that holds one number of each of several systems.

Arithmetic on it is SIMD by construction. Plain loops over so short an axis get
unrolled and stay scalar. LLVM lowers the vectors to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from grass_geostat.variogram.table import COEFFICIENTS, ONE_BITS

WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
FUSE = ("contract",)  # a product and a sum may become one instruction


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = LanesType()


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def _pointer(
    context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any = VECTOR
) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [index])


def _broadcast(builder: Any, vector: Any, number: Any) -> Any:
    result = ir.Constant(vector, ir.Undefined)
    for lane in range(WIDTH):
        result = builder.insert_element(result, number, ir.IntType(32)(lane))
    return result


@intrinsic
def load(_: Any, array: Any, _index: Any) -> Any:
    """Return numbers WIDTH * index and following of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature.args[0], *arguments[:2]), align=8)

    return LANES(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, _index: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature.args[0], *arguments[:2])
        builder.store(arguments[2], pointer, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, LANES), generate


@intrinsic
def spread(_: Any, _number: Any) -> Any:
    """Return one number in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, VECTOR, arguments[0])

    return LANES(types.float64), generate


@intrinsic
def root(_: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(VECTOR, [VECTOR]), f"llvm.sqrt.v{WIDTH}f64"
        )
        return builder.call(function, arguments)

    return LANES(LANES), generate


@intrinsic
def if_greater(_: Any, _left: Any, _right: Any, _then: Any, _otherwise: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return LANES(LANES, LANES, LANES, LANES), generate


@intrinsic
def split(_: Any, _value: Any, _layout: Any, rows: Any, _index: Any) -> Any:
    """Store each lane's table row in `rows`, and return its polynomial argument.

    The layout is a table's shift, first piece, start and number of pieces.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def constant(number: int) -> Any:
            return ir.Constant(INTEGERS, [number] * WIDTH)

        shift, first, start, pieces = (
            _broadcast(builder, INTEGERS, part)
            for part in cgutils.unpack_tuple(builder, arguments[1])
        )
        bits = builder.bitcast(arguments[0], INTEGERS)
        piece = builder.sub(builder.lshr(bits, shift), first)
        last = builder.sub(pieces, constant(1))
        piece = builder.select(builder.icmp_signed(">", piece, last), last, piece)
        piece = builder.select(builder.icmp_signed("<", piece, constant(0)), constant(0), piece)
        pointer = _pointer(
            context, builder, signature.args[2], arguments[2], arguments[3], INTEGERS
        )
        builder.store(builder.add(piece, start), pointer, align=8)
        mask = builder.sub(builder.shl(constant(1), shift), constant(1))
        above_one = builder.or_(builder.and_(bits, mask), constant(ONE_BITS))
        return builder.fsub(builder.bitcast(above_one, VECTOR), ir.Constant(VECTOR, [1.0] * WIDTH))

    return LANES(LANES, types.UniTuple(types.int64, 4), rows, types.intp), generate


@intrinsic
def polynomial(_: Any, table: Any, rows: Any, _index: Any, _argument: Any) -> Any:
    """Evaluate in each lane the table row that `rows` names at `index`.

    Loading coefficients in pairs and shuffling them beats a gather severalfold.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def shuffle(left: Any, right: Any, order: list[int]) -> Any:
            indexes = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
            return builder.shuffle_vector(left, right, indexes)

        def join(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            half = len(parts) // 2
            return shuffle(join(parts[:half]), join(parts[half:]), [*range(4 * half)])

        data, numbers = (
            context.make_array(signature.args[place])(context, builder, arguments[place]).data
            for place in (0, 1)
        )
        pair, word = ir.VectorType(ir.DoubleType(), 2), ir.IntType(64)
        data = builder.bitcast(data, ir.ArrayType(pair, COEFFICIENTS // 2).as_pointer())
        numbers = builder.gep(numbers, [builder.mul(arguments[2], word(WIDTH))])
        starts = [builder.load(builder.gep(numbers, [word(lane)])) for lane in range(WIDTH)]
        result = None
        for place in reversed(range(COEFFICIENTS // 2)):
            pairs = [
                builder.load(builder.gep(data, [start, word(place)]), align=8) for start in starts
            ]
            even, odd = join(pairs[::2]), join(pairs[1::2])
            for member in (1, 0):
                order = [lane // 2 * 2 + member + lane % 2 * WIDTH for lane in range(WIDTH)]
                coefficient = shuffle(even, odd, order)
                if result is not None:
                    product = builder.fmul(result, arguments[3], flags=FUSE)
                    coefficient = builder.fadd(product, coefficient, flags=FUSE)
                result = coefficient
        return result

    return LANES(table, rows, types.intp, LANES), generate


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, _left: Any, _right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=FUSE)

        return LANES(LANES, LANES), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        """Numba compares this signature with the lambda's, annotations included."""
        if left == right == LANES:
            return lambda left, right: apply(left, right)
        return None

    for each in operators:
        overload(each)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
