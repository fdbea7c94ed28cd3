"""The operations on lanes that some targets do in their own way, as IR that replaces `lane_code`'s."""

from llvmlite import ir

from rbfis_codec.kernels.lanes import LANES, LANES_IN_A_REGISTER, PAIR_PRODUCTS, WIDE_LANES

_HALF_THE_LANES = LANES // 2


def replacements(features: tuple[str, ...]) -> str:
    """For a target with these of LLVM's features."""
    module = ir.Module()
    if "avx512bw" in features:
        _define_register_width(module, WIDE_LANES)
    if "simd128" in features:
        _define_register_width(module, _HALF_THE_LANES)
        _define_wasm_pair_products(module)
    return str(module)


def _define_register_width(module: ir.Module, lanes: int) -> None:
    integer = ir.IntType(64)
    function = ir.Function(module, ir.FunctionType(integer, []), LANES_IN_A_REGISTER)
    ir.IRBuilder(function.append_basic_block()).ret(integer(lanes))


def _define_wasm_pair_products(module: ir.Module) -> None:
    """LLVM does not find WebAssembly's instruction for it."""
    words = ir.VectorType(ir.IntType(32), LANES)
    register = ir.VectorType(ir.IntType(32), _HALF_THE_LANES)
    halves = ir.VectorType(ir.IntType(16), LANES)
    dot = ir.Function(module, ir.FunctionType(register, [halves, halves]), "llvm.wasm.dot")
    function = ir.Function(module, ir.FunctionType(words, [words, words]), PAIR_PRODUCTS)
    builder = ir.IRBuilder(function.append_basic_block())
    dots = []
    for first in (0, _HALF_THE_LANES):
        places = ir.Constant(register, list(range(first, first + _HALF_THE_LANES)))
        parts = (builder.shuffle_vector(vector, vector, places) for vector in function.args)
        dots.append(builder.call(dot, [builder.bitcast(part, halves) for part in parts]))
    builder.ret(builder.shuffle_vector(*dots, ir.Constant(words, list(range(LANES)))))
