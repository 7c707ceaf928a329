"""Everything here runs in new processes: a fault shows as a crash, often only at exit."""

import json
import os
import re
import subprocess
import sys

import pytest

from pygmo_zoh import pykep_bridge
from tests.support.processes import run_python
from tests.support.tops import ROOT

faulty_only = pytest.mark.skipif(not pykep_bridge.state().clashes, reason="this pykep shares heyoka's library")

SIDE_BY_SIDE = """
import json, pickle, sys, tempfile, numpy as np
settings = lambda: [repr(np.get_printoptions()), sys.getdlopenflags()]
before = settings()
FIRST
import pygmo as pg, pygmo_zoh as pz
def ours(name):
    udp = pz.load(name, nseg=4)
    return [*udp.fitness(udp.random_start(0)), *udp.gradient(udp.random_start(0))]
earlier = ours("tops/mee/P2")
IMPORT
import pykep as pk, spiceypy
untouched = settings() == before

class Still:
    def eph(self, day):
        return [[pk.AU, 0.0, 0.0], [0.0, 0.0, 0.0]]

with tempfile.TemporaryDirectory() as folder:
    handle = spiceypy.spkopn(folder + "/still.bsp", "still", 0)
    states = [[pk.AU / 1000, 0, 0, 0, 0, 0]] * 2
    spiceypy.spkw09(handle, 4, 10, "ECLIPJ2000", -1e8, 1e8, "still", 1, 2, states, [-1e8, 1e8])
    spiceypy.spkcls(handle)
    pk.utils.load_spice_kernels(folder + "/still.bsp")
    bodies = [pk.udpla.jpl_lp("earth"), pk.udpla.vsop2013("earth_moon"), Still(),
              pk.udpla.keplerian(pk.epoch(0), [pk.AU, 0, 0, 0, 0, 0], pk.MU_SUN),
              pk.udpla.spice("MARS BARYCENTER", "ECLIPJ2000", "SUN")]
    planets = [pickle.loads(pickle.dumps(pk.planet(body))) for body in bodies]
    distances = [np.linalg.norm(planet.eph(92.0)[0]) / pk.AU for planet in planets]
for udp in pk.trajopt.mga(), pk.trajopt.gym.cassini1, pk.trajopt.gym.juice, pk.trajopt.sf_point2point():
    assert np.isfinite(pg.population(udp, 2, seed=0).get_f()).all()
print(json.dumps({
    "untouched": untouched,
    "distances": distances,
    "lambert": pk.lambert_problem([1, 0, 0], [0, 1, 0], np.pi / 2, 1).v0[0],
    "fly_by": pk.fb_con([3, 0, 0], [0, 2, 0], mu=1, safe_radius=1)[0],
    "elements": pk.ic2mee(pk.mee2ic([1, 0.1, 0, 0, 0, 1], 1), 1),
    "launch_mass": float(np.squeeze(pk.trajopt.launchers.atlas551(3.0))),
    "ours": ours("tops/mee/P2") == earlier and bool(np.isfinite(ours("tops/twobody/P0")).all()),
}))
"""
ORDERS = [("", "import pykep"), ("import heyoka", "import pykep.trajopt.gym"), ("", "from pykep.udpla import jpl_lp")]


@pytest.mark.parametrize(
    ("first", "statement", "repeats"),
    [*((*order, 1) for order in ORDERS[:2]), *(pytest.param(*order, 10, marks=pytest.mark.slow) for order in ORDERS)],
)
def test_pykep_works_beside_our_integrators(first, statement, repeats):
    for _ in range(repeats):
        found = run_python(SIDE_BY_SIDE.replace("FIRST", first).replace("IMPORT", statement))
        assert found["untouched"]
        assert found["ours"]
        assert found["distances"] == pytest.approx([1] * 5, abs=1e-3)
        assert found["lambert"] == pytest.approx([0, 1, 0], abs=1e-12)
        assert found["fly_by"] == pytest.approx(5)
        assert found["elements"] == pytest.approx([1, 0.1, 0, 0, 0, 1], abs=1e-12)
        assert 3000 < found["launch_mass"] < 7000


@faulty_only
def test_calls_that_would_cross_the_libraries_name_the_mend():
    code = """
import json, sys, pygmo_zoh as pz, pykep as pk
messages = {}
for call in sys.argv[1:] + [f"pk.ta.{name}()" for name in dir(pk.ta) if name[0] != "_"]:
    try:
        messages[call] = repr(eval(call))
    except pz.InputError as error:
        messages[call] = str(error)
print(json.dumps(messages))
"""
    calls = [
        "pk.ta.get_zoh_kep(1e-16)",
        "pk.core.ta_cxx.get_kep(tol=1e-16)",
        "pk.leg.zoh([1] * 7, [0] * 4, [1] * 7, [0, 1], 0.5, (None, None))",
        "pk.udpla.cr3bp(0.0, [1, 0, 0, 0, 1, 0], 0.01, 1.0, 1.0)",
        *(f"pk.{name}({form})" for name in ("ic2mee", "mee2ic", "fb_con") for form in ("", "True", "jacobian=True")),
        *(f"pk.trajopt.{name}()" for name in ("zoh_point2point", "zoh_ss_pl2pl", "pontryagin_cartesian_mass")),
    ]
    messages = run_python(code, *calls, "pk.trajopt.gym.tops_mee('P0')")
    assert "pygmo_zoh.load" in messages.pop("pk.trajopt.gym.tops_mee('P0')")
    assert len(messages) > len(calls) + 30
    assert [call for call, message in messages.items() if "conda-forge" not in message] == []
    assert "pygmo_zoh.Leg" in messages[calls[2]]


@faulty_only
def test_no_native_function_left_open_has_heyoka_in_its_signature():
    code = """
import json, pygmo_zoh, pykep.core
def signatures(function):
    try:
        function(*[None] * 30)
    except TypeError as error:
        return str(error)
native = {name: value for name, value in vars(pykep.core).items() if type(value) is type(len)}
print(json.dumps({name: signatures(function) for name, function in native.items()}))
"""
    signatures = run_python(code)
    assert sum("incompatible function arguments" in text for text in signatures.values()) > 30
    assert [name for name, text in signatures.items() if "heyoka" in text] == []


@faulty_only
@pytest.mark.parametrize("first", ["", "import heyoka"])
def test_importing_us_after_pykep_is_refused_without_a_crash(first):
    code = f"""
import contextlib, json, sys
{first}
with contextlib.suppress(FileNotFoundError):
    import pykep
try:
    import pygmo_zoh
except ImportError as error:
    print(json.dumps(str(error)))
"""
    assert "put `import pygmo_zoh` before" in run_python(code)


@faulty_only
def test_pykep_is_refused_when_heyokas_symbols_are_global():
    code = """
import json, os, sys
sys.setdlopenflags(sys.getdlopenflags() | os.RTLD_GLOBAL)
import pygmo_zoh
try:
    import pykep
except ImportError as error:
    print(json.dumps(str(error)))
"""
    assert "sys.setdlopenflags" in run_python(code)


# Neither multiprocessing nor loky imports a script given with -c, so these workers hear of pykep alone.
WORKERS = """
import json, operator, loky, pygmo_zoh, pykep as pk
from concurrent import futures
from multiprocessing import get_context
earth, where = pk.planet(pk.udpla.jpl_lp("earth")), operator.methodcaller("eph", 10.0)
with POOL as pool:
    print(json.dumps(pool.submit(where, earth).result(100) == where(earth)))
"""


@pytest.mark.parametrize(
    "pool",
    [
        "loky.ProcessPoolExecutor(1)",
        *(
            pytest.param(f"futures.ProcessPoolExecutor(1, get_context({method!r}))", marks=pytest.mark.slow)
            for method in ("spawn", "forkserver")
        ),
    ],
)
def test_a_worker_can_unpickle_a_planet(pool):
    assert run_python(WORKERS.replace("POOL", pool))


@pytest.mark.slow
def test_a_script_runs_pykep_on_an_island_and_in_a_child_that_exits_cleanly(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("""
import json, multiprocessing, pygmo as pg, pygmo_zoh as pz, pykep as pk
def work():
    udp = pz.load("tops/twobody/P0", nseg=3)
    udp.fitness(udp.random_start(0)), pk.planet(pk.udpla.vsop2013("mars")).eph(0.0)
if __name__ == "__main__":
    child = multiprocessing.get_context("spawn").Process(target=work)
    child.start()
    pg.mp_island.init_pool(1)
    island = pg.island(algo=pg.de(5, seed=0), prob=pk.trajopt.gym.cassini1, size=8, seed=0, udi=pg.mp_island())
    island.evolve()
    island.wait_check()
    child.join()
    print(json.dumps([child.exitcode, island.get_population().problem.get_fevals()]))
""")
    for _ in range(5):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout) == [0, 48]


@pytest.mark.parametrize("bundled", [False, True])
def test_only_a_pykep_with_another_libheyoka_is_hooked(tmp_path, bundled):
    (tmp_path / "pykep").mkdir()
    (tmp_path / "pykep" / "__init__.py").write_text("__version__ = '3.0.1'")
    if bundled:
        (tmp_path / "pykep.libs").mkdir()
        (tmp_path / "pykep.libs" / "libheyoka-0123.so").touch()
    code = """
import json, pygmo_zoh, pykep
print(json.dumps([pygmo_zoh.pykep_bridge.state().bridged, "pygmo_zoh" in type(pykep.__loader__).__module__]))
"""
    assert run_python(code, PYTHONPATH=str(tmp_path)) == [bundled, bundled]


def test_no_other_module_imports_pykep():
    statement = re.compile(r"^\s*(import|from) pykep\b|import_module\(.pykep\b", re.MULTILINE)
    sources = (ROOT / "pygmo_zoh").rglob("*.py")
    assert [path.name for path in sources if statement.search(path.read_text(encoding="utf-8"))] == ["pykep_bridge.py"]
