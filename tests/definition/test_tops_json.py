import json
import tomllib

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from pygmo_zoh.definition.udp import recipe_of
from tests.support.tops import COUNTS, ROOT, TOPS

# What TOPS lists for the sail of ss/P5, which starts at 0.7 AU.
LISTED_C_SAIL = 0.05247645483417082


def entry_of(name):
    """A catalogue problem under TOPS's keys."""
    tables = tomllib.loads((ROOT / "udps" / f"{name}.toml").read_text(encoding="utf-8"))
    model, craft, units = tables["dynamics"]["model"], tables["spacecraft"], tables["units"]
    entry = {"info": tables["description"], "solution_indirect": 0, "L": units["length_km"] * 1e3}
    entry |= {"TIME": units["time_s"], "mu_cr3bp" if model == "cr3bp" else "mu": tables["dynamics"]["mu"]}
    entry["tof_bounds"] = np.broadcast_to(tables["transfer"]["tof"], 2).tolist()
    for suffix, end in ("s", tables["departure"]), ("f", tables["arrival"]):
        entry[f"state_{suffix}"] = end["mee" if model == "mee" else "state"]
        entry |= {f"period_{suffix}": end["period"]} if "period" in end else {}
    if model == "ss":
        return entry | {"c_sail": LISTED_C_SAIL if name == "tops/ss/P5" else craft["lightness"]}
    engine = {"m_s": craft["mass"], "max_thrust": craft["thrust"], "veff": craft["exhaust_velocity"]}
    return entry | engine | {"MASS": units["mass_kg"]}


def write(path, content):
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tops")
    for model, count in COUNTS.items():
        write(folder / f"_tops_{model}.json", {f"P{n}": entry_of(f"tops/{model}/P{n}") for n in range(count)})
    return folder


def assert_same(path, name, **options):
    ours, theirs = pz.load(path, nseg=6, **options), pz.load(name, nseg=6, **options)
    np.testing.assert_allclose(ours.get_bounds(), theirs.get_bounds(), rtol=1e-14)
    lower, upper = np.array(theirs.get_bounds())
    x = lower + (upper - lower) * np.random.default_rng(0).uniform(0.4, 0.6, len(lower))
    np.testing.assert_allclose(ours.fitness(x), theirs.fitness(x), rtol=1e-9, atol=1e-11)
    return ours, theirs


@pytest.mark.parametrize("name", TOPS)
def test_an_entry_is_the_catalogues_problem(folder, name):
    _, model, problem = name.split("/")
    ours, theirs = assert_same(f"{folder}/_tops_{model}.json#{problem}", name)
    assert ours.get_name() == f"_tops_{model}#{problem}"
    assert dict(recipe_of(ours)[1].units) == pytest.approx(dict(recipe_of(theirs)[1].units), rel=1e-15)


def test_the_periods_serve_moving_ends(folder):
    assert_same(f"{folder}/_tops_cr3bp.json#P0", "tops/cr3bp/P0", moving_ends=True)


@pytest.mark.parametrize(
    ("file", "selector", "name"),
    [
        ("mine.json", "#mee/A", "tops/mee/P0"),
        ("mine.json", "#twobody/A", "tops/twobody/P0"),
        ("twobody.json", "#mee/A", "tops/mee/P0"),
        ("My MEE cases #2.JSON", "", "tops/mee/P0"),
        ("mine.txt", "#A", "tops/cr3bp/P0"),
        ("mine.json", "", "tops/ss/P0"),
    ],
)
def test_the_model_comes_from_the_keys_the_selector_or_the_file_name(tmp_path, file, selector, name):
    assert_same(f"{write(tmp_path / file, {'A': entry_of(name)})}{selector}", name)


def test_without_all_its_units_an_entry_is_in_bare_numbers(tmp_path):
    entry = {key: value for key, value in entry_of("tops/mee/P5").items() if key != "MASS"} | {"L": 1.0}
    ours, _ = assert_same(write(tmp_path / "mee.json", {"A": entry}), "tops/mee/P5")
    assert recipe_of(ours)[1].units is None


ENTRY = entry_of("tops/twobody/P0")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("meeting.json#A", {"A": ENTRY}, "Write meeting.json#twobody/A or meeting.json#mee/A"),
        ("twobody_mee.json", {"A": ENTRY}, "Cartesian or equinoctial"),
        ("a.json#ss/A", {"A": ENTRY}, "keys are those of twobody or mee, not ss"),
        ("twobody.json", {"A": ENTRY, "B": ENTRY}, r"holds 2 problems \(A, B\). Name one, as in twobody.json#A"),
        ("twobody.json#a", {"A": ENTRY}, "no problem 'a'. Did you mean 'A'"),
        ("twobody.json:A", {"A": ENTRY}, "Did you mean '.*twobody.json#A'"),
        ("twobody.json", {"A": ENTRY | {"m_s": -1}}, "json#A: m_s: must be above zero"),
        ("twobody.json", {"A": ENTRY | {"veff": None}}, "json#A: veff: is missing"),
        ("twobody.json", {"A": ENTRY | {"veff": np.nan}}, "json#A: veff: must be a finite number"),
        ("twobody.json", {"A": ENTRY | {"tof_bounds": [3, 2]}}, "json#A: tof_bounds: .*reversed"),
        ("twobody.json", {"A": ENTRY | {"state_s": [0] * 6}}, "json#A: state_s: is at the centre"),
        ("twobody.json", {"A": ENTRY | {"state_f": [1] * 7}}, "json#A: state_f: has 7 entries"),
        ("twobody.json", {"A": ENTRY | {"c_sail": 0.1}}, "json#A: c_sail: a sail has no max_thrust"),
        ("twobody.json", json.dumps({"A": ENTRY}).replace("MASS", "Mass"), "unknown key 'Mass'. Did you mean 'MASS'"),
        ("twobody.json", '{"A": {}, "A": {}}', "'A' is given twice"),
        ("twobody.json", '{"A": {\n"m_s": 1,5}}', "line 2.*decimal point"),
        ("twobody.json", "[" * 5000, "nested more than 20 deep"),
        ("twobody.json", [ENTRY], "not in TOPS's format"),
        ("twobody.json", {"dynamics": {"mu": 1}}, "Write any other problem in TOML"),
        ("a.toml#P0", "[dynamics]", "holds one problem. Remove #P0"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_in_the_formats_own_words(tmp_path, name, content, message):
    write(tmp_path / name.replace(":", "#").partition("#")[0], content)
    with pytest.raises(pz.InputError, match=message):
        pz.load(tmp_path / name)


def test_the_command_line_solves_an_entry_and_keeps_its_file(folder, capsys):
    path = folder / "_tops_twobody.json"
    before = path.read_bytes()
    assert main(["solve", f"{path}#P4", "--out", str(path)]) == 2
    assert path.read_bytes() == before
    assert main(["solve", f"{path}#P4", "--starts", "2", "--no-refine", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["final_mass"] == pytest.approx(0.613918 * 1500, rel=1e-4)
