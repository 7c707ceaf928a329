import ast
from importlib.util import resolve_name

import pytest

from tests.support.processes import run_python
from tests.support.tops import EXAMPLES, ROOT

PACKAGE = ROOT / "pygmo_zoh"
# Each may use those before it. Modules beside the folders, such as errors.py, come before them all.
FOLDERS = [
    "native",
    "dynamics",
    "propagation",
    "sky",
    "transcription",
    "flight",
    "display",
    "definition",
    "results",
    "parallel",
    "solvers",
    "search",
    "surveys",
    "benchmark",
    "cli",
]
# These are the package's front door, and may use everything.
ENTRIES = {"__init__.py", "__main__.py", "moved.py"}


def imports_in(source, package):
    """The absolute names of everything imported, at any depth: lazy and TYPE_CHECKING imports count."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def rank(name):
    part = [*name.split("."), ""][1]
    if part in FOLDERS:
        return FOLDERS.index(part)
    # Any other name comes from __init__.py, through which every folder could be reached.
    is_basic = part == "__version__" or (PACKAGE / f"{part}.py").exists()
    return -1 if is_basic else FOLDERS.index("cli")


def upward_imports(source, module):
    imported = imports_in(source, module.rpartition(".")[0])
    return [name for name in imported if name.split(".")[0] == "pygmo_zoh" and rank(name) > rank(module)]


def test_imports_run_one_way():
    paths = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]
    assert {path.parts[0] for path in paths if len(path.parts) > 1} <= set(FOLDERS)
    upward = {
        str(path): upward_imports(
            (PACKAGE / path).read_text(encoding="utf-8"), ".".join(["pygmo_zoh", *path.with_suffix("").parts])
        )
        for path in paths
        if str(path) not in ENTRIES
    }
    assert len(upward) > 20
    assert {path: names for path, names in upward.items() if names} == {}


@pytest.mark.parametrize(
    ("source", "module"),
    [
        ("def lazy():\n    from ..definition.udp import UDP", "pygmo_zoh.dynamics.models"),
        ("from .. import solvers", "pygmo_zoh.results.__init__"),
        ("from .. import load", "pygmo_zoh.transcription.interface"),
        ("import pygmo_zoh", "pygmo_zoh.solvers.multistart"),
        ("from .dynamics import models", "pygmo_zoh.errors"),
    ],
)
def test_the_check_sees_an_upward_import(source, module):
    assert len(upward_imports(source, module)) == 1


def test_tops_work_loads_nothing_heavy_and_leaves_numpy_alone():
    code = """
import json, sys, numpy
before = numpy.get_printoptions()
import pygmo_zoh as pz
on_import = list(sys.modules)
for name in sys.argv[1:]:
    udp = pz.load(name, nseg=3)
    problem, x = pz.problem(udp), udp.random_start(0)
    problem.fitness(x), problem.gradient(x), problem.batch_fitness(x)
print(json.dumps([on_import, list(sys.modules), numpy.get_printoptions() == before]))
"""
    on_import, after_work, same_print_options = run_python(code, *EXAMPLES.values())
    assert not {"pykep", "matplotlib", "pint", "dask"} & set(after_work)
    assert not {"scipy.integrate", "scipy.linalg", "scipy.optimize", "scipy.sparse"} & set(on_import)
    assert same_print_options
