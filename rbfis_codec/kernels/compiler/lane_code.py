"""`lanes` as LLVM vectors, through Numba's interface for extensions."""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from rbfis_codec.kernels import lanes
from rbfis_codec.kernels.lanes import LANES, LANES_IN_A_REGISTER, PAIR_PRODUCTS, WIDE_LANES

_HALF, _WORD, _INTEGER = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_INSTRUCTIONS = {  # by the name of Python's operator
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "and_": "and_",
    "or_": "or_",
    "xor": "xor",
    "lshift": "shl",
    "rshift": "ashr",
}
_AS_GIVEN = object()  # in place of a result's type: that of the first argument


class _LanesType(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(f"lanes{count}")
        self.count = count


@register_model(_LanesType)
def _model(manager: Any, kind: _LanesType) -> Any:
    return models.PrimitiveModel(manager, kind, ir.VectorType(_WORD, kind.count))


def _define(function: Callable[..., Any], result: Any, *kinds: type, code: Callable[..., Any]) -> None:
    """Give `function` a typer and a lowering. `code` gets a builder and the arguments' values."""

    def result_for(*given: Any) -> Any:
        if not all(map(isinstance, given, kinds)):
            return None
        return given[0] if result is _AS_GIVEN else result

    # Numba reads the number of a typer's parameters.
    typers: list[Any] = [
        lambda: result,
        lambda a: result_for(a),
        lambda a, b: result_for(a, b),
        lambda a, b, c: result_for(a, b, c),
    ]
    type_callable(function)(lambda context: typers[len(kinds)])

    @lower_builtin(function, *kinds)
    def lower(context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        def plain(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                if kind.ndim != 1 or kind.layout != "C":
                    raise TypeError("lanes come from one contiguous row")
                return context.make_array(kind)(context, builder, value).data, kind.dtype.signed
            return value if isinstance(kind, _LanesType) else context.cast(builder, value, kind, types.int64)

        return code(builder, *map(plain, signature.args, arguments)) or context.get_dummy_value()


def _picked(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_WORD, len(places)), places))


def _spread(builder: Any, value: Any, count: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.Constant(ir.VectorType(_WORD, count), ir.Undefined)
    first = builder.insert_element(empty, builder.trunc(value, _WORD), _WORD(0))
    return _picked(builder, first, [0] * count)


def _halves(builder: Any, vector: Any) -> Any:
    return builder.bitcast(vector, ir.VectorType(_HALF, 2 * vector.type.count))


def _address(builder: Any, data: Any, at: Any, count: int) -> Any:
    return builder.bitcast(builder.gep(data, [at]), ir.VectorType(data.type.pointee, count).as_pointer())


def _load(builder: Any, model: Any, row: tuple[Any, bool], at: Any) -> Any:
    data, signed = row
    stored = builder.load(_address(builder, data, at, model.type.count), align=1)
    extend = builder.sext if signed else builder.zext
    return extend(stored, model.type)


def _store(builder: Any, row: tuple[Any, bool], at: Any, vector: Any) -> None:
    address = _address(builder, row[0], at, vector.type.count)
    builder.store(builder.trunc(vector, address.type.pointee), address, align=1)


def _clamp(builder: Any, vector: Any, low: Any, high: Any) -> Any:
    for beyond, limit in (("<", low), (">", high)):
        limits = _spread(builder, limit, vector.type.count)
        vector = builder.select(builder.icmp_signed(beyond, vector, limits), limits, vector)
    return vector


def _total(builder: Any, vector: Any) -> Any:
    name = f"llvm.vector.reduce.add.v{vector.type.count}i32"
    if name not in builder.module.globals:
        ir.Function(builder.module, ir.FunctionType(_WORD, [vector.type]), name)
    return builder.sext(builder.call(builder.module.globals[name], [vector]), _INTEGER)


def _call_replaceable(builder: Any, name: str, result: Any, body: Callable[..., Any], *values: Any) -> Any:
    """Call a function with this name and body, which gives way to any other of the name."""
    if name not in builder.module.globals:
        function = ir.Function(builder.module, ir.FunctionType(result, [it.type for it in values]), name)
        function.linkage = "linkonce"
        inner = ir.IRBuilder(function.append_basic_block())
        inner.ret(body(inner, *function.args))
    return builder.call(builder.module.globals[name], values)


def _lanes_in_a_register(builder: Any) -> Any:
    return _call_replaceable(builder, LANES_IN_A_REGISTER, _INTEGER, lambda _: _INTEGER(LANES))


def _pair_products(builder: Any, one: Any, other: Any) -> Any:
    other = _spread(builder, other, one.type.count)
    if one.type.count == LANES:
        return _call_replaceable(builder, PAIR_PRODUCTS, one.type, _spelled_pair_products, one, other)
    return _spelled_pair_products(builder, one, other)


def _spelled_pair_products(builder: Any, one: Any, other: Any) -> Any:
    """As the pattern that becomes one instruction where there is one, such as x86's pmaddwd."""
    count = 2 * one.type.count
    widened = (builder.sext(_halves(builder, it), ir.VectorType(_WORD, count)) for it in (one, other))
    products = builder.mul(*widened)
    of_low_halves = _picked(builder, products, list(range(0, count, 2)))
    of_high_halves = _picked(builder, products, list(range(1, count, 2)))
    return builder.add(of_low_halves, of_high_halves)


def _pair_sums(builder: Any, one: Any, other: Any) -> Any:
    return builder.bitcast(builder.add(_halves(builder, one), _halves(builder, other)), one.type)


def _rectified_pairs(builder: Any, vector: Any) -> Any:
    halves = _halves(builder, vector)
    zeros = ir.Constant(halves.type, None)
    return builder.bitcast(
        builder.select(builder.icmp_signed("<", halves, zeros), zeros, halves), vector.type
    )


def _binary(builder: Any, one: Any, other: Any, instruction: str) -> Any:
    return getattr(builder, instruction)(one, _spread(builder, other, one.type.count))


def teach_numba() -> None:
    integer = types.Integer
    for function, count in ((lanes.spread, LANES), (lanes.spread_wide, WIDE_LANES)):
        _define(function, _LanesType(count), integer, code=functools.partial(_spread, count=count))
    _define(len, types.int64, _LanesType, code=lambda _, vector: _INTEGER(vector.type.count))
    _define(lanes.lanes_in_a_register, types.int64, code=_lanes_in_a_register)
    _define(lanes._load, _AS_GIVEN, _LanesType, types.Array, integer, code=_load)
    _define(lanes._store, types.none, types.Array, integer, _LanesType, code=_store)
    _define(lanes.clamp, _AS_GIVEN, _LanesType, integer, integer, code=_clamp)
    _define(lanes.total, types.int64, _LanesType, code=_total)
    _define(lanes.pair_sums, _AS_GIVEN, _LanesType, _LanesType, code=_pair_sums)
    _define(lanes.rectified_pairs, _AS_GIVEN, _LanesType, code=_rectified_pairs)
    for right in (_LanesType, integer):
        _define(lanes.pair_products, _AS_GIVEN, _LanesType, right, code=_pair_products)
        for name, instruction in _INSTRUCTIONS.items():
            code = functools.partial(_binary, instruction=instruction)
            in_place = "i" + name.rstrip("_")
            _define(getattr(operator, name), _AS_GIVEN, _LanesType, right, code=code)
            _define(getattr(operator, in_place), _AS_GIVEN, _LanesType, right, code=code)
