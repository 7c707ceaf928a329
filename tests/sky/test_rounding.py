"""Rounded elements earn a caution that gives the size of their error."""

import json
import pickle
import re

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.preamble import preamble
from pygmo_zoh.sky.catalogues.rounding import margins
from tests.sky.tables import AU, JD, MU_SUN, elements, listed, mission_to, on_conic, reloaded, vectors

EPOCH = 9000.0
TRUE = {"a": 0.9224383019, "e": 0.1911953048, "i": 3.33136952, "om": 204.44602892, "w": 126.40187952, "ma": 180.429373}
CONIC = (TRUE["a"] * (1 - TRUE["e"]) * AU, *list(TRUE.values())[1:], EPOCH)


def figures(digits, values=TRUE):
    return {key: f"{value:.{digits}g}" for key, value in values.items()}


def from_api(cells):
    orbit = {"epoch": str(EPOCH + JD), "elements": [{"name": key, "value": value} for key, value in cells.items()]}
    return json.dumps({"object": {"fullname": "7 Rock"}, "orbit": orbit})


def from_query(cells):
    row = ["7 Rock", EPOCH + JD, *map(float, cells.values())]
    return json.dumps({"fields": ["full_name", "epoch", *cells], "data": [row]})


def from_csv(cells):
    return f"full_name,epoch,{','.join(cells)}\n7 Rock,{EPOCH + JD},{','.join(cells.values())}\n"


def from_list(cells, label="Name"):
    return f"{label} epoch(MJD2000) a(AU) e i(deg) node(deg) argp(deg) M(deg)\n7 {EPOCH} {' '.join(cells.values())}\n"


SOURCES = [from_api, from_query, from_csv, from_list]


def stated_error(caution):
    return float(re.search(r"rounded, so it may be up to ([\d,]+) km", caution)[1].replace(",", ""))


def true_error(body, conic, first, last):
    dates = np.linspace(first, last, 50)
    return max(np.linalg.norm(body.eph(date)[0] / 1e3 - on_conic(date, *conic)[:3]) for date in dates)


def test_the_margin_of_a_figure_as_it_is_written():
    cells = ["0.922", " 204 ", ".20", "-1.5E+08", "1.25d-3", 2.5, 7, "2021-06-22.7"]
    np.testing.assert_allclose(margins(cells), [5e-4, 0.5, 5e-3, 5e6, 5e-6, 0.05, 0.5, 0.05])


@pytest.mark.parametrize("source", SOURCES)
def test_the_caution_follows_the_body_everywhere(tmp_path, source):
    belt = listed(tmp_path, source(figures(3)))
    assert "full-prec=1" in belt.cautions[0]
    assert belt.cautions[0] in repr(belt)
    assert belt.cautions[0] in repr(pickle.loads(pickle.dumps(belt))[7])
    udp = pz.define(mission_to({"file": tmp_path / "bodies.txt"}, 10500, 10900))
    (tmp_path / "bodies.txt").unlink()
    (caution,) = [each for each in reloaded(pickle.loads(pickle.dumps(udp)), tmp_path).cautions if "rounded" in each]
    assert caution.startswith("arrival.body: ")
    assert caution in preamble(udp)
    assert 1 < stated_error(caution) / true_error(belt[7], CONIC, 10500, 10900) < 10


@pytest.mark.parametrize("source", SOURCES)
def test_full_precision_is_the_remedy(tmp_path, source):
    belt = listed(tmp_path, source(figures(10)))
    assert not belt.cautions
    assert "caution" not in preamble(pz.define(mission_to(belt[7], 10500, 10900)))


@pytest.mark.parametrize("keys", ["a e i om w ma", "q e i om w ma", "q e i om w tp", "a e i om w tp", "a e i om w ta"])
def test_the_stated_error_bounds_the_true_one_closely(tmp_path, keys):
    rng, ratios = np.random.default_rng(0), []
    for _ in range(15):
        a, e, i, node, argp, mean = rng.uniform([1, 0.1, 1, 0, 0, 0], [3, 0.7, 30, 360, 360, 180])
        conic = (a * (1 - e) * AU, e, i, node, argp, mean, EPOCH)
        position, perihelion = on_conic(EPOCH, *conic)[:3], on_conic(EPOCH, *conic[:5], 0, EPOCH)[:3]
        anomaly = np.degrees(np.arccos(position @ perihelion / np.linalg.norm(position) / conic[0]))
        cells = figures(4, {"a": a, "q": a * (1 - e), "e": e, "i": i, "om": node, "w": argp, "ma": mean, "ta": anomaly})
        cells["tp"] = f"{EPOCH + JD - np.radians(mean) * np.sqrt((a * AU) ** 3 / MU_SUN) / 86400:.2f}"
        belt = listed(tmp_path, from_csv({key: cells[key] for key in keys.split()}))
        ratios.append(true_error(belt[7], conic, EPOCH, EPOCH + 3400) / stated_error(belt.cautions[0]))
    assert 0.5 < max(ratios) < 1.05


def test_figures_that_are_exact_by_definition(tmp_path):
    rounded = from_list(figures(3))
    remedy = re.search(r'put the line "(.*)" above', listed(tmp_path, rounded).cautions[0])[1]
    for text in f"{remedy}\n{rounded}", f"# The asteroids of GTOC 99\n{rounded}", from_list(figures(3), "ID"):
        assert not listed(tmp_path, text).cautions


def test_each_row_is_judged_by_itself(tmp_path):
    text = "full_name,q,e,i,om,w,tp\n"
    text += "Full,1.2452793655,.64058473729,7.0436986893,50.18000114,12.694464049,2454891.0294609\n"
    text += "Trailing zeros,1.2452793655,.64058473729,0,0,12.7,2454891.0294609\n"
    text += "Ancient,0.43,1.0,71,330,261,1667909.5\n"
    assert not listed(tmp_path, text).cautions
    belt = listed(tmp_path, text + "Short,1.245,0.6406,7.04,50.18,12.69,2454891.03\n")
    assert ["rounded" in repr(body) for body in belt.values()] == [False, False, False, True]
    assert "the figures of Short" in belt.cautions[0]


def test_a_table_of_horizons_that_a_spreadsheet_has_rounded(tmp_path):
    orbit = (*CONIC[:5], 0.0)
    belt = listed(tmp_path, elements(EPOCH, orbit, MU_SUN, "Rock", "Sun (10)", digits=2))
    assert 1 < stated_error(belt.cautions[0]) / true_error(belt.at(0), (*orbit, EPOCH), EPOCH, EPOCH + 3652) < 10
    assert not listed(tmp_path, elements(EPOCH, orbit, MU_SUN, "Rock", "Sun (10)")).cautions
    dates = np.arange(EPOCH, EPOCH + 100, 10)
    states = [on_conic(date, *CONIC) for date in dates]
    assert "spreadsheet" in listed(tmp_path, vectors(dates, states, digits=3)).cautions[0]
    with pytest.raises(pz.InputError, match="spreadsheet"):
        listed(tmp_path, vectors(dates, states, digits=1))
