"""The script of the process that compiles kernels. ``order.py`` runs it by its path."""

import gc
import os
import pickle
import sys
import types
from importlib.machinery import PathFinder
from pathlib import Path


def _use_this_copy_of_the_package() -> None:
    """Make imports find the files beside this one, whatever else is installed, and skip the package's own imports."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "pygmo_zoh"]:
        del sys.modules[name]
    package = types.ModuleType("pygmo_zoh")
    package.__path__ = [str(Path(__file__).parents[1])]
    sys.modules["pygmo_zoh"] = package
    # An editable install's finder would lead to its own copy.
    sys.meta_path.insert(0, PathFinder)


def main() -> int:
    # From here on, nothing that is printed can break into the answer.
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.set_threshold(200_000)
    _use_this_copy_of_the_package()
    from pygmo_zoh.native import order

    if pickle.load(sys.stdin.buffer) != order.compiler_identity():
        return order.OTHER_COMPILER
    from pygmo_zoh.native.build import build

    with answer:
        answer.write(order.as_answer(build(pickle.load(sys.stdin.buffer))))
    return 0


if __name__ == "__main__":
    sys.exit(main())
