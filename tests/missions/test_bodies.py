"""Every kind of body is where pykep or SPICE says, and moves as its derivative says."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.definition.bodies import PLANETS
from tests.missions.cases import (
    AU,
    EPOCH,
    at_ends,
    body,
    date,
    days,
    gentle_point,
    keplerian,
    pk,
    state_of,
    transfer,
)
from tests.missions.planets import NAIF_ID, Accelerating, Circling, write_kernel
from tests.support.derivatives import central_differences, dense_gradient, row_error
from tests.support.processes import run_python


def to(target, frame=None, **tables):
    tables = transfer(arrival={"body": target}, **tables)
    tables["dynamics"]["frame"] = frame
    return pz.define(tables, nseg=2)


def arrival(udp):
    return at_ends(udp, gentle_point(udp))[1]


def miss(found, expected):
    """Of the position and the velocity, each against its own size."""
    found, expected = np.reshape(found, (2, 3)), np.reshape(expected, (2, 3))
    return (np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1)).max()


def miss_from(planet, udp):
    when, state = arrival(udp)
    return miss(state, state_of(planet, when))


def gradient_error(udp):
    x = gentle_point(udp)
    return row_error(dense_gradient(udp, x), central_differences(udp.fitness, x, 1e-5))


def table_of(planet, step):
    return [[when, *state_of(planet, when)] for when in np.arange(EPOCH, EPOCH + 500 + step, step)]


@pytest.mark.parametrize("name", PLANETS)
def test_the_two_theories_in_the_two_frames(name, spice):
    when, ecliptic = arrival(to(name.title()))
    assert miss(ecliptic, state_of(pk.planet(pk.udpla.jpl_lp(name)), when)) < 1e-12
    equatorial = spice.sxform("ECLIPJ2000", "J2000", 0.0) @ ecliptic
    assert miss(arrival(to(name, "J2000"))[1], equatorial) < 1e-12
    # jpl_lp is good to ten minutes of arc, and the wrong frame is 23 degrees off.
    for frame, expected in ("ECLIPJ2000", ecliptic), ("J2000", equatorial):
        assert miss(arrival(to({"name": name, "ephemeris": "vsop2013"}, frame))[1], expected) < 6e-3


@pytest.mark.parametrize("theory", ["jpl_lp", "vsop2013"])
def test_the_surrogate_gradient_is_close_for_a_real_planet(theory):
    assert gradient_error(to({"name": "Mars", "ephemeris": theory})) < 3e-4


def test_pykeps_own_planets_are_turned_into_the_problems_frame():
    theory = pk.planet(pk.udpla.vsop2013("mars"))
    assert miss_from(theory, to(theory)) < 1e-12
    for frame, departure in ("ECLIPJ2000", {}), (None, {"body": "Earth"}):
        named = to({"name": "Mars", "ephemeris": "vsop2013"}, frame, departure=departure)
        assert miss(arrival(to(theory, frame, departure=departure))[1], arrival(named)[1]) < 1e-12
    assert miss(arrival(to(pk.udpla.jpl_lp("mars"), "J2000"))[1], arrival(to("Mars", "J2000"))[1]) < 1e-12


def test_keplerian_bodies_by_elements_by_state_and_from_pykep():
    twin = keplerian("Near")
    units = ["km"] * 3 + ["km/s"] * 3
    state = [f"{value} {unit}" for value, unit in zip(state_of(twin, EPOCH - 5000), units, strict=True)]
    bare = twin.extract(pk.udpla.keplerian)
    for target in body("Near"), {"state": state, "epoch": date(-5000)}, twin, bare, {"planet": twin, "name": "N"}:
        assert miss_from(twin, to(target)) < 1e-11
        assert gradient_error(to(target)) < 2e-6


def test_a_hyperbolic_body():
    elements = [-2 * AU * 1e3, 1.6, 0.3, 0.2, 0.1, -1.0]
    twin = pk.planet(pk.udpla.keplerian(pk.epoch(EPOCH), elements, keplerian("Near").get_mu_central_body()))
    assert miss_from(twin, to({"elements": [f"{-2 * AU} km", *elements[1:]], "epoch": date(0)})) < 1e-11


def test_a_table_is_interpolated_and_even_a_coarse_one_has_an_exact_gradient():
    planet = Circling(1.3)
    assert miss_from(planet, to({"table": table_of(planet, 5.0)})) < 1e-8
    assert gradient_error(to({"table": table_of(planet, 70.0)})) < 2e-6


def test_a_users_planet_gives_its_own_acceleration_or_gets_the_surrogate():
    for planet in Circling(), Accelerating(1.3), pk.planet(Accelerating(1.3)):
        assert miss_from(planet, to(planet)) < 1e-12
        assert gradient_error(to(planet)) < 2e-6
    assert gradient_error(to(Circling(1.3))) > 1e-2


@pytest.mark.parametrize("name", ["Eros", str(NAIF_ID), NAIF_ID])
def test_a_spice_body(name, tmp_path, spice):
    twin = keplerian("Near")
    target = {"name": name, "kernel": write_kernel(tmp_path / "near.bsp", twin)}
    assert miss_from(twin, to(target)) < 1e-10
    assert gradient_error(to(target)) < 2e-6
    when, equatorial = arrival(to(target, "J2000"))
    assert miss(equatorial, spice.sxform("ECLIPJ2000", "J2000", 0.0) @ state_of(twin, when)) < 1e-10


def test_problems_that_name_different_kernels_for_one_body_keep_their_own(tmp_path, spice):
    twins = [keplerian("Near"), keplerian("Far")]
    udps = [to({"name": "Eros", "kernel": write_kernel(tmp_path / f"{i}.bsp", twins[i])}) for i in range(2)]
    turns = [0, 1] * 8
    with ThreadPoolExecutor(2) as threads:
        assert max(threads.map(lambda i: miss_from(twins[i], udps[i]), turns)) < 1e-10
    assert spice.ktotal("ALL") == 1
    for disturb in lambda: spice.furnsh(write_kernel(tmp_path / "users.bsp", keplerian("Last"))), spice.kclear:
        disturb()
        assert max(miss_from(twins[i], udps[i]) for i in (1, 0, 1)) < 1e-10


def test_another_problems_kernel_does_not_fill_a_gap(tmp_path, spice):
    to({"name": "Eros", "kernel": write_kernel(tmp_path / "long.bsp", keplerian("Near"))})
    with pytest.raises(pz.InputError, match=r"arrival\.body: .* does not cover"):
        to({"name": "Eros", "kernel": write_kernel(tmp_path / "short.bsp", keplerian("Near"), 300)})


def test_pykeps_spice_planet_keeps_the_kernels_that_its_user_loaded(tmp_path, spice):
    own = write_kernel(tmp_path / "near.bsp", keplerian("Near"))
    spice.furnsh(own)
    planet = pk.planet(pk.udpla.spice(NAIF_ID, "ECLIPJ2000", "SUN"))
    when, _ = arrival(to(body("Near")))
    expected = spice.spkezr("Eros", (when - 0.5) * 86400, "ECLIPJ2000", "NONE", "Sun")[0]
    other = to({"name": "Eros", "kernel": write_kernel(tmp_path / "far.bsp", keplerian("Far"))})
    udp = to(planet)
    assert miss_from(keplerian("Far"), other) < 1e-10
    assert miss(arrival(udp)[1], expected) < 1e-12
    assert [spice.kdata(i, "ALL")[0] for i in range(spice.ktotal("ALL"))] == [own]


def test_every_kind_is_small_in_a_pickle_and_the_same_in_a_new_process(tmp_path, spice):
    kernels = [write_kernel(tmp_path / f"{name}.bsp", keplerian(name)) for name in ("Near", "Far")]
    spice.furnsh(kernels[0])
    targets = [
        "Mars",
        {"name": "Mars", "ephemeris": "vsop2013"},
        body("Near"),
        keplerian("Near"),
        Accelerating(1.3),
        pk.planet(pk.udpla.spice(NAIF_ID, "ECLIPJ2000", "SUN")),
        {"name": "Eros", "kernel": kernels[1]},
        {"table": table_of(Circling(), 20.0)},
    ]
    udps = [to(target) for target in targets]
    assert max(len(pickle.dumps(udp)) for udp in udps) < 20_000
    x = gentle_point(udps[0])
    (tmp_path / "udps").write_bytes(pickle.dumps((udps, x)))
    code = (
        "import json, pickle, sys; udps, x = pickle.load(open(sys.argv[1], 'rb'));"
        "print(json.dumps([udp.fitness(x).tolist() for udp in udps]))"
    )
    assert run_python(code, str(tmp_path / "udps")) == [udp.fitness(x).tolist() for udp in udps]


def test_windows_outside_an_ephemeris_are_refused():
    class Ending(Circling):
        def eph(self, mjd2000):
            return super().eph(mjd2000) if mjd2000 < EPOCH + 450 else [[np.nan] * 3] * 2

    for target, tables in [
        ({"table": table_of(Circling(), 20.0)}, {"transfer": {"tof": days(200, 600)}}),
        (Ending(), {}),
    ]:
        with pytest.raises(pz.InputError, match=r"^arrival\.body: may be met at .* does not cover .* Narrow"):
            to(target, **tables)
    late = {"epoch": ["2049-01-01", "2049-03-01"]}
    with pytest.raises(pz.InputError, match=r'^arrival\.body: .* does not cover .* ephemeris = "vsop2013"'):
        to("Mars", departure=late)
    assert to({"name": "Mars", "ephemeris": "vsop2013"}, departure=late).nseg
    with pytest.raises(pz.InputError, match=r"^departure\.body: may be met at"):
        to("Mars", departure={"body": "Earth", "epoch": ["1799-01-01", "1801-01-01"]})
