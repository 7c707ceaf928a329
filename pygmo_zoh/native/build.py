"""Compiling kernels to one object file. Only the process of ``child.py`` imports this.

numba would optimise a function again inside each of its callers. Here it translates each kernel alone, with its calls
left open, and LLVM optimises them once, together.
"""

import functools
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils, compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager

from .lowering import declare, signature_of
from .order import Order, symbol_of

# Not "nnan" or "ninf": a flight that fails is NaN.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
# Most loops are short, and would never reach a body that is unrolled further.
_LLVM_OPTIONS = ("-force-vector-interleave=1", "-unroll-runtime=false")


class _Pipeline(compiler.CompilerBase):
    """Only the passes that kernels need. The others would take a third as long again."""

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            typed_passes.NopythonTypeInference,
            typed_passes.IRLegalization,
            typed_passes.AnnotateTypes,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


def _open_call(symbol: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(context.get_value_type(signature.return_type), [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), arguments)


def _translated(function: Any) -> Any:
    compiled = numba.cfunc(
        signature_of(function), error_model="numpy", fastmath=_FAST_MATH, _nrt=False, pipeline_class=_Pipeline
    )(function)
    # numba keeps a function apart from its C wrapper, which would leave every call a real one.
    module = binding.parse_assembly(compiled.inspect_llvm().replace("noinline", "nounwind"))
    for each in module.functions:
        if each.name == compiled.native_name:
            each.name = symbol_of(function)
        elif not each.is_declaration:
            each.linkage = "internal"
    return module


def build(order: Order) -> bytes:
    kernels = [*order.entries, *order.internal]
    for function in *kernels, *order.imports:
        declare(function, functools.partial(_open_call, symbol_of(function)))
        # numba loads what it compiles, and so wants an address for each call. None is run.
        binding.add_symbol(symbol_of(function), 1)
    whole, *others = map(_translated, kernels)
    for module in others:
        whole.link_in(module)
    for function in order.internal:
        whole.get_function(symbol_of(function)).linkage = "internal"
    for variable in whole.global_variables:
        if not variable.is_declaration and not variable.name.startswith("llvm."):
            variable.linkage = "internal"
    return _optimised(whole)


def _optimised(module: Any) -> bytes:
    for option in _LLVM_OPTIONS:
        binding.set_option("", option)
    machine = binding.Target.from_default_triple().create_target_machine(
        binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), opt=2, reloc="pic", codemodel="small"
    )
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)
