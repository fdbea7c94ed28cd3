"""The operations on lanes that WebAssembly does in its own way."""

from llvmlite import ir

from rbfis_codec.kernels.lanes import FIT_A_REGISTER, LANES, PAIR_PRODUCTS


def replacements() -> str:
    """Its registers hold half the lanes, and LLVM does not find its instruction for `pair_products`."""
    words, halves = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.IntType(16), LANES)
    module, count = ir.Module(), LANES // 2
    half = ir.VectorType(words.element, count)
    dot = ir.Function(module, ir.FunctionType(half, [halves] * 2), "llvm.wasm.dot")
    function = ir.Function(module, ir.FunctionType(words, [words] * 2), PAIR_PRODUCTS)
    builder, dots = ir.IRBuilder(function.append_basic_block()), []
    for first in (0, count):
        places = ir.Constant(half, list(range(first, first + count)))
        parts = (builder.shuffle_vector(vector, vector, places) for vector in function.args)
        dots.append(builder.call(dot, [builder.bitcast(part, halves) for part in parts]))
    builder.ret(builder.shuffle_vector(*dots, ir.Constant(words, list(range(LANES)))))
    fit = ir.Function(module, ir.FunctionType(ir.IntType(1), []), FIT_A_REGISTER)
    ir.IRBuilder(fit.append_basic_block()).ret(ir.IntType(1)(0))
    return str(module)
