"""The compiled evaluation of a `Table`: in every lane at once, or to the bit as NumPy does."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from grass_geostat.model.covariance.table_format import COEFFICIENTS, MANTISSA_BITS, ONE_BITS
from grass_geostat.runtime import lanes
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.compiling import inlined, kernel
from grass_geostat.runtime.lanes import FUSE, LANES, VECTOR, WIDTH, broadcast, load, store

INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


@intrinsic
def _split(_: Any, _value: Any, _layout: Any, rows: Any, _index: Any) -> Any:
    """Store each lane's table row in `rows`, and return its polynomial argument.

    The layout is a table's shift, first piece, start and number of pieces.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def constant(number: int) -> Any:
            return ir.Constant(INTEGERS, [number] * WIDTH)

        shift, first, start, pieces = (
            broadcast(builder, INTEGERS, part)
            for part in cgutils.unpack_tuple(builder, arguments[1])
        )
        bits = builder.bitcast(arguments[0], INTEGERS)
        piece = builder.sub(builder.lshr(bits, shift), first)
        last = builder.sub(pieces, constant(1))
        piece = builder.select(builder.icmp_signed(">", piece, last), last, piece)
        piece = builder.select(builder.icmp_signed("<", piece, constant(0)), constant(0), piece)
        array, index = arguments[2:]
        pointer = lanes.pointer_to(context, builder, signature.args[2], array, index, INTEGERS)
        builder.store(builder.add(piece, start), pointer, align=8)
        mask = builder.sub(builder.shl(constant(1), shift), constant(1))
        above_one = builder.or_(builder.and_(bits, mask), constant(ONE_BITS))
        return builder.fsub(builder.bitcast(above_one, VECTOR), ir.Constant(VECTOR, [1.0] * WIDTH))

    return LANES(LANES, types.UniTuple(types.int64, 4), rows, types.intp), generate


@intrinsic
def _polynomial(_: Any, table: Any, rows: Any, _index: Any, _argument: Any) -> Any:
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

        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        numbers = context.make_array(signature.args[1])(context, builder, arguments[1]).data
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


@inlined
def look_up(
    coefficients: Floats,
    layout: tuple[int, int, int, int],
    squared: Floats,
    rows: Integers,
    count: int,
) -> None:
    """Turn `count` lanes of squared distances into the values of a family."""
    for index in range(count):
        store(squared, index, _split(load(squared, index), layout, rows, index))
    for index in range(count):
        store(squared, index, _polynomial(coefficients, rows, index, load(squared, index)))


@kernel
def evaluate(coefficients: Floats, shift: int, first: int, bits: Integers, result: Floats) -> None:
    """Do what `Table.evaluate` does. Unlike `look_up`, it rounds each product before the sum."""
    last, mask = len(coefficients) - 1, (1 << shift) - 1
    for index in range(len(bits)):
        piece = np.uint64(min(max((bits[index] >> shift) - first, 0), last))
        argument = (bits[index] & mask) * 2.0**-MANTISSA_BITS
        value = coefficients[piece, COEFFICIENTS - 1]
        for degree in range(COEFFICIENTS - 2, -1, -1):
            value = value * argument + coefficients[piece, degree]
        result[index] = value
