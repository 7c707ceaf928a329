import re

import astropy.units as u
import numpy as np
import pint
import pytest

import pygmo_zoh as pz
from pygmo_zoh.parallel.memory import free_memory
from tests.support.processes import run_python
from tests.surveys.cases import DAY, ENGINE, hops
from tests.surveys.test_leg_inputs import arguments

Q = pint.UnitRegistry().Quantity


@pytest.mark.parametrize("quantity", [Q, u.Quantity], ids=["pint", "astropy"])
def test_quantities_give_what_si_numbers_do(quantity):
    starts, ends, tofs = hops(3)
    bare = pz.solve_legs(starts, ends, tofs, mass=1500, excess_speed=(100, 0), **ENGINE)
    departures, arrivals = (
        [[quantity(row[:3] / 1e3, "km"), quantity(row[3:] / 1e3, "km/s")] for row in rows] for rows in (starts, ends)
    )
    legs = pz.solve_legs(
        departures,
        arrivals,
        quantity(tofs / DAY, "day"),
        mass=quantity(1.5e6, "g"),
        thrust=quantity(1e3 * ENGINE["thrust"], "mN"),
        isp=np.timedelta64(int(1000 * ENGINE["isp"]), "ms"),
        mu=quantity(132712440018.0, "km**3/s**2"),
        excess_speed=quantity([0.1, 0], "km/s"),
    )
    assert legs.feasible.all()
    np.testing.assert_allclose(legs.final_mass, bare.final_mass, rtol=1e-9)


@pytest.mark.parametrize("name", ["departure", "arrival", "tof", "mass", "thrust", "isp", "mu"])
def test_a_masked_row_is_not_solved(name):
    given = arguments(3)
    clean = pz.solve_legs(**given)
    given[name] = np.ma.array(given[name])
    given[name][(1, 4)[: given[name].ndim]] = np.ma.masked
    legs = pz.solve_legs(**given)
    assert legs.status.tolist() == ["solved", "unsolved", "solved"]
    np.testing.assert_array_equal(legs.final_mass[::2], clean.final_mass[::2])
    assert re.match(f"{name} .* masked", legs.reason(1))


@pytest.mark.slow
def test_more_legs_than_memory_holds_are_refused_and_the_advised_count_fits():
    code = """
import json, re, resource, numpy as np, psutil, pygmo_zoh as pz
from tests.surveys.cases import ENGINE, hops
starts, ends, tofs = hops(1)
pz.solve_legs(starts, ends, tofs, mass=1500, **ENGINE)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 100 * 10**6, -1))
def solve(count, **options):
    # Rows with no mass take as much memory as any, and no time.
    masses = np.broadcast_to(np.float32("nan"), count)
    return pz.solve_legs(starts, ends, tofs, mass=masses, progress=False, **ENGINE, **options)
messages = []
for count, nseg in (50_000_000, 20), (2, 2000):
    try:
        solve(count, nseg=nseg)
    except pz.InputError as error:
        messages.append(str(error))
legs = solve(int(re.search(r"limit is ([\\d,]+)", messages[0])[1].replace(",", "")))
print(json.dumps([*messages, repr(legs), len(legs.delta_v)]))
"""
    too_many, too_fine, summary, count = run_python(code)
    assert re.search(r"50,000,000 legs: they need 20.00 GB of memory, and 0.\d\d GB are free", too_many)
    assert "lower nseg" in too_fine
    assert count > 50_000
    assert summary == f"<Legs: {count} unsolved>"


def test_a_refusal_comes_before_a_broadcast_array_is_spread_out():
    tofs = np.broadcast_to(np.timedelta64(200, "D"), (10**12, 1))
    with pytest.raises(pz.InputError, match=r"5,000,000,000,000 legs: they need .* GB of memory"):
        pz.solve_legs(**arguments(tof=tofs))


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step\n",
            "sys/fs/cgroup/job/step/memory.max": "max\n",
            "sys/fs/cgroup/job/memory.max": "9000\n",
            "sys/fs/cgroup/job/memory.current": "5000\n",
            "sys/fs/cgroup/job/memory.stat": "anon 4000\ninactive_file 600\nactive_file 400\n",
        },
        {
            "proc/self/cgroup": "4:memory:/docker/abc\n0::/\n",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "9000\n",
            "sys/fs/cgroup/memory/memory.usage_in_bytes": "5000\n",
            "sys/fs/cgroup/memory/memory.stat": "inactive_file 7\ntotal_inactive_file 1000\n",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_a_container_leaves_its_limit_less_what_it_cannot_give_back(files, tmp_path):
    for name, text in (files | {"proc/meminfo": "MemAvailable:   100 kB\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_memory(tmp_path) == 5000
