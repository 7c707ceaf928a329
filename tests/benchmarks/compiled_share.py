"""How much of a solve is spent outside heyoka's Taylor step: the distance to the limit.

    python -m tests.benchmarks.compiled_share [GLOB ...]

Kernels call the step by its address, where no Python profiler sees it. So each stepper is given the address of a
stopwatch, in machine code, which reads the processor's clock around the real call. That adds tens of nanoseconds to a
call of microseconds. heyoka's compiled functions, such as the boundary's, count as outside.
"""

import argparse
import ctypes
import gc
from statistics import mean

import numpy as np

import pygmo_zoh as pz
from pygmo_zoh.native.linking import link, llvm
from pygmo_zoh.propagation.stepping import Stepper

from .reporting import one_core, print_machine, print_target, tops_matching

SEEDS = 4
ARGUMENTS = ", ".join(f"ptr %{name}" for name in "abcdef")
STOPWATCH = """
declare i64 @llvm.readcyclecounter()

define i64 @now() {{
  %ticks = call i64 @llvm.readcyclecounter()
  ret i64 %ticks
}}

define void @timed_step({arguments}) {{
  %step = inttoptr i64 {step} to ptr
  %total = inttoptr i64 {total} to ptr
  %start = call i64 @llvm.readcyclecounter()
  call void %step({arguments})
  %end = call i64 @llvm.readcyclecounter()
  %spent = sub i64 %end, %start
  %earlier = atomicrmw add ptr %total, i64 %spent monotonic
  ret void
}}
"""


def stopwatch(step, total):
    """The addresses of the clock, and of a step that adds its ticks to ``total[0]``."""
    module = llvm().parse_assembly(STOPWATCH.format(arguments=ARGUMENTS, step=step, total=total.ctypes.data))
    machine = llvm().Target.from_default_triple().create_target_machine(reloc="pic", codemodel="small")
    return link([machine.emit_object(module)], ["now", "timed_step"], [])


def share_outside(udp):
    def solves():
        for seed in range(SEEDS):
            pz.solve(udp, solver="cone", starts=1, seed=seed, progress=False)

    solves()  # This makes the steppers, which later solves use again.
    steps = [(each, each.address) for each in gc.get_objects() if type(each) is Stepper]
    inside = np.zeros(1, dtype=np.int64)
    watches = {step: stopwatch(step, inside) for step in {step for _, step in steps}}
    now = ctypes.CFUNCTYPE(ctypes.c_int64)(watches[steps[0][1]]["now"])
    try:
        for stepper, step in steps:
            stepper.address = watches[step]["timed_step"]
        start = now()
        solves()
        total = now() - start
    finally:
        for stepper, step in steps:
            stepper.address = step
    assert 0 < inside[0] < total, "the stopwatches missed the solve"
    return 1 - inside[0] / total


def print_shares(names):
    shares = {name: 100 * share_outside(pz.load(name, nseg=40)) for name in names}
    print("outside heyoka:", ", ".join(f"{name} {share:.0f}%" for name, share in shares.items()))
    print_target("share of a solve outside heyoka, mean", mean(shares.values()), "%", most=30)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=["*"], metavar="GLOB")
    names = tops_matching(parser.parse_args().problems)
    print_machine()
    with one_core():
        print_shares(names)


if __name__ == "__main__":
    main()
