"""`lanes` as LLVM vectors, through Numba's interface for extensions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from rbfis_codec.kernels import lanes
from rbfis_codec.kernels.lanes import FIT_A_REGISTER, LANES, PAIR_PRODUCTS

_BIT, _WORD = ir.IntType(1), ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)
_HALVES = ir.VectorType(ir.IntType(16), 2 * LANES)
_OPERATORS = {"add": "add", "sub": "sub", "mul": "mul", "and_": "and_", "or_": "or_", "xor": "xor"}
_OPERATORS |= {"lshift": "shl", "rshift": "ashr"}


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(function: Callable[..., Any], result: Any, *kinds: type, code: Callable[..., Any]) -> None:
    """Give `function` a typer and a lowering. `code` gets a builder and the arguments' values."""

    def fits(*given: Any) -> Any:
        return result if all(map(isinstance, given, kinds)) else None

    typers: list[Any] = [
        lambda: result,
        lambda a: fits(a),
        lambda a, b: fits(a, b),
        lambda a, b, c: fits(a, b, c),
    ]
    type_callable(function)(lambda context: typers[len(kinds)])

    @lower_builtin(function, *kinds)
    def lower(context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        def plain(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                if kind.ndim != 1 or kind.layout != "C":
                    raise TypeError("lanes come from one contiguous row")
                return context.make_array(kind)(context, builder, value).data, kind.dtype.signed
            return value if kind is _LANES else context.cast(builder, value, kind, types.int64)

        return code(builder, *map(plain, signature.args, arguments)) or context.get_dummy_value()


def _picked(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_WORD, len(places)), places))


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), builder.trunc(value, _WORD), _WORD(0))
    return _picked(builder, first, [0] * LANES)


def _place(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), ir.VectorType(data.type.pointee, LANES).as_pointer())


def _load(builder: Any, row: tuple[Any, bool], at: Any) -> Any:
    data, signed = row
    stored = builder.load(_place(builder, data, at), align=1)
    return (builder.sext if signed else builder.zext)(stored, _VECTOR)


def _store(builder: Any, row: tuple[Any, bool], at: Any, vector: Any) -> None:
    place = _place(builder, row[0], at)
    builder.store(builder.trunc(vector, place.type.pointee), place, align=1)


def _clamp(builder: Any, vector: Any, low: Any, high: Any) -> Any:
    for beyond, limit in (("<", _spread(builder, low)), (">", _spread(builder, high))):
        vector = builder.select(builder.icmp_signed(beyond, vector, limit), limit, vector)
    return vector


def _total(builder: Any, vector: Any) -> Any:
    name = f"llvm.vector.reduce.add.v{LANES}i32"
    add = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(_WORD, [_VECTOR]), name
    )
    return builder.sext(builder.call(add, [vector]), ir.IntType(64))


def _replaceable(name: str, result: Any, body: Callable[..., Any]) -> Callable[..., Any]:
    """Code that calls a function with this name and body, which gives way to any other of the name."""

    def call(builder: Any, *values: Any) -> Any:
        if name not in builder.module.globals:
            function = ir.Function(builder.module, ir.FunctionType(result, [it.type for it in values]), name)
            function.linkage, inner = "linkonce", ir.IRBuilder(function.append_basic_block())
            inner.ret(body(inner, *function.args))
        return builder.call(builder.module.globals[name], values)

    return call


def _pair_products(builder: Any, *vectors: Any) -> Any:
    """Spelled as the pattern that becomes one instruction where there is one, such as x86's pmaddwd."""
    wide = ir.VectorType(_WORD, 2 * LANES)
    products = builder.mul(*(builder.sext(builder.bitcast(vector, _HALVES), wide) for vector in vectors))
    return builder.add(*(_picked(builder, products, list(range(first, 2 * LANES, 2))) for first in (0, 1)))


def _pair_sums(builder: Any, *vectors: Any) -> Any:
    return builder.bitcast(builder.add(*(builder.bitcast(vector, _HALVES) for vector in vectors)), _VECTOR)


def _rectified_pairs(builder: Any, vector: Any) -> Any:
    halves, zero = builder.bitcast(vector, _HALVES), ir.Constant(_HALVES, None)
    return builder.bitcast(builder.select(builder.icmp_signed("<", halves, zero), zero, halves), _VECTOR)


def _binary(method: str) -> Callable[..., Any]:
    return lambda builder, one, other: getattr(builder, method)(one, _spread(builder, other))


def teach_numba() -> None:
    integer = types.Integer
    _define(lanes._load, _LANES, types.Array, integer, code=_load)
    _define(lanes._store, types.none, types.Array, integer, _LanesType, code=_store)
    _define(lanes.spread, _LANES, integer, code=_spread)
    _define(lanes.clamp, _LANES, _LanesType, integer, integer, code=_clamp)
    _define(lanes.total, types.int64, _LanesType, code=_total)
    _define(
        lanes.pair_products,
        _LANES,
        _LanesType,
        _LanesType,
        code=_replaceable(PAIR_PRODUCTS, _VECTOR, _pair_products),
    )
    _define(lanes.fit_a_register, types.boolean, code=_replaceable(FIT_A_REGISTER, _BIT, lambda _: _BIT(1)))
    _define(lanes.pair_sums, _LANES, _LanesType, _LanesType, code=_pair_sums)
    _define(lanes.rectified_pairs, _LANES, _LanesType, code=_rectified_pairs)
    for name, method in _OPERATORS.items():
        for function in (getattr(operator, name), getattr(operator, "i" + name.rstrip("_"))):
            for right in (_LanesType, integer):
                _define(function, _LANES, _LanesType, right, code=_binary(method))
