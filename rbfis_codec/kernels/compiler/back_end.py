"""From LLVM IR to object code for one system and one kind of processor."""

from typing import Any

import llvmlite.binding as llvm

from rbfis_codec.kernels.compiler.lane_replacements import replacements
from rbfis_codec.kernels.declarations import INLINED

Entries = dict[str, tuple[str, str]]
"""For each symbol to export: the IR of a module, and the function's name in it."""

_FROM_LIBC = {"memcpy", "memmove", "memset"}
_INLINING_THRESHOLD = 250
# Kernels only borrow their arrays, so Numba's reference counts have nothing to do.
_NO_COUNTING = "".join(f"define void @NRT_{step}(ptr %0) {{ ret void }}\n" for step in ("incref", "decref"))

llvm.initialize_all_targets()
llvm.initialize_all_asmprinters()


def object_code(entries: Entries, triple: str, cpu: str, features: tuple[str, ...]) -> bytes:
    """The target is given by LLVM's names. In WebAssembly, words that are addresses have 32 bits."""
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu,
        features=",".join(f"+{feature}" for feature in features),
        opt=3,
        reloc="default" if _is_wasm(triple) else "pic",
        codemodel="default",
    )
    module = _joined(entries, machine, features)
    _optimise(module, machine)
    _check_stands_alone(module, entries)
    return machine.emit_object(module)


def _is_wasm(triple: str) -> bool:
    return triple.startswith("wasm")


def _joined(entries: Entries, machine: Any, features: tuple[str, ...]) -> Any:
    """One module, in which only the entries are visible, so that calls between kernels cost little."""
    module = llvm.parse_assembly(_NO_COUNTING)
    module.link_in(llvm.parse_assembly(replacements(features)))
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    for symbol, (text, name) in entries.items():
        part = llvm.parse_assembly(text)
        part.triple = module.triple
        part.data_layout = module.data_layout
        part.get_function(name).name = symbol
        module.link_in(part)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration:
            value.linkage = "external" if value.name in entries else "internal"
            if value.is_function and INLINED in value.name:
                value.add_function_attribute("alwaysinline")
    return module


def _optimise(module: Any, machine: Any) -> None:
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.slp_vectorization = True
    options.inlining_threshold = _INLINING_THRESHOLD
    options.loop_interleaving = False  # most loops are short, and would never reach a wider vector body
    # In WebAssembly, unrolling adds a fifth to the download, and no speed.
    options.loop_unrolling = not _is_wasm(machine.triple)
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def _check_stands_alone(module: Any, entries: Entries) -> None:
    """Refuse calls into Numba's or Python's runtime. What LLVM itself adds later is for the linker to see."""
    outside = {value.name for value in (*module.functions, *module.global_variables) if value.is_declaration}
    if needed := {name for name in outside - _FROM_LIBC if not name.startswith("llvm.")}:
        raise ValueError(f"kernels must stand alone, but {', '.join(entries)} need {', '.join(needed)}")
