"""Problem files as people save and type them."""

import codecs
import math
import re

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from pygmo_zoh.definition.reading.decoding import MAX_FILE_BYTES
from pygmo_zoh.definition.udp import recipe_of
from tests.support.processes import run_python
from tests.support.tops import ROOT

CLEAN = """\
description = "A transfer"

[dynamics]
model = "twobody"
mu = "132712440018 km^3/s^2"

[spacecraft]
mass = "1000 kg"
thrust = "0.6 N"
isp = "2000 s"

[departure]
epoch = 2031-05-17
state = ["1.5e8 km", "0 km", "0 km", "0 km/s", "30 km/s", "0 km/s"]

[arrival]
mee = ["2.2e8 km", 0.1, 0, 0, 0, "180 deg"]

[transfer]
tof = "250 d"
nseg = 4
"""
# Worked by hand, in km, s and kg.
FIGURES = [132712440018, 1000, 0.6e-3, 19.6133, 11459, 11459, 1.5e8, 0, 0, 0, 30, 0, 2.2e8, 0.1, 0, 0, 0, math.pi]
FIGURES += [250 * 86400] * 2 + [4]
START = '["1.5e8 km", "0 km", "0 km", "0 km/s", "30 km/s", "0 km/s"]'


def changed(line, text=CLEAN):
    """The text with this line in place of the one with the same key."""
    text, count = re.subn(rf"(?m)^{re.match(r'[a-z]+', line)[0]} = .*$", lambda _: line, text)
    assert count == 1
    return text


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def assert_clean(path):
    document = recipe_of(pz.load(path))[1]
    craft, start, transfer = document.spacecraft, document.departure, document.transfer
    figures = [document.dynamics.mu, craft.mass, craft.thrust, craft.exhaust_velocity, *start.epoch, *start.state]
    np.testing.assert_allclose([*figures, *document.arrival.mee, *transfer.tof, transfer.nseg], FIGURES, rtol=1e-14)
    assert document.dynamics.model == "twobody"


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "marked utf-16-be": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "unmarked utf-16, Chinese": changed('description = "地球到火星一"').encode("utf-16-le"),
    "two marks": "\ufeff\ufeff" + CLEAN,
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    "Ctrl-Z": CLEAN + "\x1a",
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "narrow spaces": CLEAN.replace(" ", "\u202f"),
    "zero-width spaces": CLEAN.replace(" = ", "\u200b = ").replace(" kg", "\u200b kg"),
    "cp1252": changed('description = "Vénus" # 30°').encode("cp1252"),
    "cp1251": changed('description = "Земля"').encode("cp1251"),
    "cp932": changed('description = "表示ソフト"').encode("cp932"),
    "traps in remarks": changed(f"description = '''it's \"x = [1,5] {'[' * 30}'''  # tof = [1,5] {'[' * 30}"),
}


@pytest.mark.parametrize("name", SAVED)
def test_however_it_is_saved_it_is_the_same_problem(saved, name):
    assert_clean(saved(SAVED[name]))


TYPED = {
    "thrust": ['"600mN"', '"0.6 Newtons"', '".6N"', '"6e5 µN"', '"0.6 kg m/s2"', '"0.6 kg·m·s⁻²"', '"6E-4 KN"'],
    "tof": ['"250 days"', '"250 Days"', '"250d"', '"6000 hrs"', '" +250 day "', '["250 d", "21600000 sec"]'],
    "mu": [f'"132712440018 {unit}"' for unit in ("km3/s2", "km³/s²", "KM**3 / S**2", "km^3 s^-2", "km3 s-2")],
    "mass": ['"1000 Kg"', '"1_000 KG"', '"1 t"', '"1 tonne"', '"1000 kilograms"'],
    "model": ['"TwoBody"', '"two-body"', '"TWO_BODY"'],
    "epoch": ['"2031-05-17"', "2031-05-17T00:00:00", '"2031-05-17 00:00"', '"MJD 63003"', '"MJD2000 11459"'],
    "mee": [f'["2.2e11 m", "10 %", 0, "0", 0, {angle}]' for angle in ('"180°"', '"180 Degrees"', math.pi)],
    "nseg": ['"4"', "4.0"],
}


@pytest.mark.parametrize("line", [f"{key} = {value}" for key, values in TYPED.items() for value in values])
def test_however_it_is_typed_it_is_the_same_problem(saved, line):
    assert_clean(saved(changed(line)))


@pytest.mark.parametrize(("tof", "days"), [("1 yr", 365.25), ("2 years", 730.5), ("3 weeks", 21)])
def test_long_units_of_time(saved, tof, days):
    assert recipe_of(pz.load(saved(CLEAN), tof=tof))[1].transfer.tof[0] == pytest.approx(days * 86400, rel=1e-14)


def test_astronomical_units_and_typeset_minus_signs(saved):
    path = saved(changed('state = ["\u22121 AU", "\u20131 au", "0 m", "0 m/s", "30 km s-1", "0 m/s"]'))
    assert recipe_of(pz.load(path))[1].departure.state[:2] == pytest.approx([-149597870.7] * 2, rel=1e-14)


def test_a_planet_in_any_case(saved):
    text = (ROOT / "udps/earth-mars-window.toml").read_text(encoding="utf-8")
    ours, clean = pz.load(saved(text.replace('"Mars"', '" MARS"'))), pz.load("earth-mars-window")
    x = np.average(clean.get_bounds(), axis=0, weights=(0.4, 0.6))
    np.testing.assert_array_equal(ours.fitness(x), clean.fitness(x))


WRONG_LINES = [
    ('thrust = "0,6 N"', "spacecraft.thrust: .*decimal point"),
    ('mass = "1 000 kg"', "spacecraft.mass: .*nothing between the thousands"),
    ("thrust = 0,6", "line 9, `thrust = 0,6`.*decimal point"),
    ("tof = [348,795]", "line 20.*Write 348.795 for one, or 348, 795 for two"),
    ("mee = [2.2, 0,1, 0, 0, 3]", "line 17.*Write 0.1 for one"),
    ('thrust = "600 MN"', "spacecraft.thrust: .*mN for millinewtons, or meganewton"),
    ('thrust = "600 mn"', "spacecraft.thrust: .*mN for millinewtons"),
    ('tof = "8 m"', "transfer.tof: 'm' is not a unit of time.*such as d"),
    ('tof = "2 y"', "transfer.tof: .*yr for 365.25 d"),
    ('tof = "8 Months"', "transfer.tof: .*Write d"),
    ('mass = "1 ton"', "spacecraft.mass: .*tonne for 1000 kg"),
    ('tof = "200-300 d"', "transfer.tof: .*Write one number"),
    ('tof = "10³ d"', "transfer.tof: "),
    ("tof = 250 days", 'line 20, `tof = 250 days`.*in quotes, as in "250 days"'),
    ("thrust = 600mN", "line 9.*in quotes"),
    ("thrust = .6", "line 9.*a digit on each side"),
    ("model = twobody", "line 4.*Put text in quotes"),
    ("mass = “1000 kg”", "line 8.*curly quotes"),
    ('mass = "1000 kg”', "line 8.*curly quotes"),
    ('mass: "1000 kg"', "line 8.*key = value"),
    ("epoch = 17/05/2031", "line 13.*2031-05-17"),
    ('epoch = "01/02/2031"', "departure.epoch: .*ambiguous"),
    ('description = "C:\\users"', "line 1.*backslash"),
    ("nseg = 4\nnseg = 5", "line 22.*given twice"),
    ('model = "twobdy"', "dynamics.model: .*Did you mean 'twobody'"),
    ('thrust = "0.6 kg"', "spacecraft.thrust: 'kg' is not a unit of force.*such as N"),
    ('thrust = "0.6 Nwt"', "spacecraft.thrust: 'Nwt' is not a known unit"),
    ('mee = ["2.2e8 km", "0.1 deg", 0, 0, 0, 3]', "arrival.mee: value 2: .*f and g are"),
    ('mee = ["2.2e8 km", 0.1, 0, 0, 0, "3 %"]', "arrival.mee: value 6: .*such as deg"),
    ('mass = "-1000 kg"', "spacecraft.mass: must be above zero"),
    ("mass = 1000", 'spacecraft.mass: 1000 has no unit.*"1000 kg"'),
    ('tof = ["300 d", "200 d"]', r"transfer.tof: .*reversed. Write \[least, most\]"),
    ("mass = nan", "spacecraft.mass: .*not a finite number"),
    ("tof = inf", "transfer.tof: .*not a finite number"),
    ('tof = "1e999 d"', "transfer.tof: .*not a finite number"),
    ('mass = "1e300 kg"', "spacecraft.mass: .*exponent"),
    ('mu = "1e-300 km3/s2"', "dynamics.mu: .*exponent"),
    ('tof = "1e20 d"', "transfer.tof: is out of all proportion"),
    ('thrust = "1e-20 N"', "spacecraft.thrust: is out of all proportion"),
    (f"mass = {'9' * 400}", "spacecraft.mass: .*exponent"),
    (f"mass = {'9' * 5000}", "thousands of digits"),
    (f"state = {START.replace('1.5e8', '0')}", "departure.state: is at the centre"),
    (f"state = {START.replace('1.5e8', '1e-320')}", "departure.state: is at the centre"),
    ('state = ["1 km"]', "departure.state: expected a list of 6"),
    ("nseg = 100001", "transfer.nseg: .*100000"),
    ("nseg = 4.5", "transfer.nseg: .*integer"),
    ("nseg = true", "transfer.nseg: .*integer"),
    (f"nseg = {'[' * 5000}", "line 21: is nested more than 20 deep"),
    (f"nseg{'.a' * 5000} = 1", "line 21: is nested more than 20 deep"),
]
RENDEZVOUS = f'[[encounter]]\nstate = {START}\nstay = "1 d"\n'
ORBIT = 'body = {epoch = 2031-01-01, elements = ["2 au", 0.1, 1.8, 49.5, 286, 328]}'
WRONG_FILES = {
    "key": (CLEAN.replace("thrust", "thurst"), "spacecraft: unknown key 'thurst'. Did you mean 'thrust'"),
    "table": (CLEAN.replace("[arrival]", "[Arival]"), "unknown key 'Arival'. Did you mean 'arrival'"),
    "missing": (CLEAN.replace('model = "twobody"', ""), "dynamics.model: is missing"),
    "brackets": (CLEAN + RENDEZVOUS[1:].replace("]]", "]"), r"encounter: .*Write \[\[encounter\]\]"),
    "bare degrees": (re.sub("mee = .*", ORBIT, CLEAN), 'arrival.body.elements: value 4: .*"49.5 deg"'),
    "free": (CLEAN.replace("[transfer]", "free = {f = [1, 0]}\n[transfer]"), "arrival.free.f: .*reversed"),
    "retrograde": (changed('model = "mee"').replace('"30 km', '"-30 km'), 'departure.state: .*retrograde.*"twobody"'),
    "code page in a unit": (CLEAN.replace(" deg", "°").encode("cp1252"), r"arrival.mee\[6\]: .*Save the file as UTF-8"),
    "code page in a line": (CLEAN.replace("mass ", "mass\u00a0").encode("cp1252"), "line 8.*Save the file as UTF-8"),
    "fence": (f"```toml\n{CLEAN}```\n", "line 1.*code fence"),
    "cut short": (CLEAN[: CLEAN.index('"180')], "line 17.*brackets"),
    "empty": ("", "is empty"),
    "only comments": ("\ufeff# to do\n", "is empty"),
    "binary": (np.random.default_rng(0).bytes(4000), "is not a plain text file"),
    "too large": (b"#" * (MAX_FILE_BYTES + 1), "larger than 10 MB"),
    "too many legs": (CLEAN + RENDEZVOUS * 50, "encounter: has 50 entries. Give at most 49"),
    "too many segments": (changed("nseg = 60000") + RENDEZVOUS, "nseg adds up to 120000.*within 100000"),
    "newer": ("format = 2\n" + CLEAN, "format: .*Upgrade"),
} | {line[:40]: (changed(line), message) for line, message in WRONG_LINES}


@pytest.mark.parametrize("name", WRONG_FILES)
def test_a_fault_gets_one_message_and_status_2(saved, capsys, name):
    content, message = WRONG_FILES[name]
    path = saved(content)
    with pytest.raises(pz.InputError, match=message):
        pz.load(path)
    assert main(["solve", str(path)]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith(f"pygmo-zoh: {path}: ")
    assert re.search(message, err)


def test_a_folder_and_a_saved_solution_are_not_problems(tmp_path):
    with pytest.raises(pz.InputError, match="is a folder"):
        pz.load(tmp_path)
    pz.solve(pz.load("tops/twobody/P4", nseg=5), starts=1).save(tmp_path / "run.json")
    with pytest.raises(pz.InputError, match=r"run\.json: is a saved solution.*verify"):
        pz.load(tmp_path / "run.json")


@pytest.mark.parametrize("unit", ["kg * __import__('os').mkdir('ran')", "kg**9**9**9", "kg.__class__", "* 2 kg"])
def test_nothing_is_evaluated(saved, tmp_path, monkeypatch, unit):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pz.InputError, match=r"spacecraft\.mass: .* is not a"):
        pz.load(saved(changed(f'mass = "1 {unit}"')))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "options", [{"nseg": 0}, {"cut": 2}, {"nsegs": 3}, {"tof": "-3 d"}, {"tof": "1e20 d"}, {"moving_ends": "yes"}]
)
def test_a_bad_option_is_not_blamed_on_the_file(saved, options):
    with pytest.raises(pz.InputError, match=next(iter(options))) as refusal:
        pz.load(saved(CLEAN), **options)
    assert "mine.toml" not in str(refusal.value)


def test_a_bad_file_is_not_blamed_on_an_option(saved):
    with pytest.raises(pz.InputError, match=r"mine\.toml: spacecraft\.mass"):
        pz.load(saved(changed('mass = "-1 kg"')), tof="100 d", nseg=3)


def test_pint_is_loaded_only_for_units():
    code = (
        "import json, sys, pygmo_zoh as pz\n"
        "print(json.dumps([pz.load(name) and 'pint' in sys.modules for name in ('tops/mee/P2', 'earth-mars')]))"
    )
    assert run_python(code) == [False, True]


def test_a_damaged_file_loads_or_is_refused(saved):
    generator, refused = np.random.default_rng(0), 0
    for _ in range(120):
        letters = list(CLEAN)
        for position in generator.integers(len(letters), size=2):
            letters[position] = generator.choice([*"\"'[]{},.=#\\\n-e09 ", "", "e99"])
        try:
            assert np.isfinite(pz.load(saved("".join(letters))).get_bounds()).all()
        except pz.InputError as error:
            assert "\n" not in str(error)
            refused += 1
    assert 60 < refused < 120
