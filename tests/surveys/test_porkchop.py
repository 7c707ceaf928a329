import csv
import pickle

import matplotlib
import numpy as np
import pytest
from matplotlib import dates, pyplot

import pygmo_zoh as pz
from tests.surveys.cases import bare_tables, cell_tables, window, window_tables

matplotlib.use("agg")


@pytest.fixture(scope="module")
def chart():
    return pz.porkchop(window(), grid=(7, 5))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def rows_of(chart, folder):
    chart.export(folder / "grid.csv")
    with (folder / "grid.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_cells_are_solutions_at_their_own_dates(chart):
    np.testing.assert_allclose(chart.departure_mjd2000, np.linspace(11109, 11566, 7))
    np.testing.assert_allclose(chart.tof_d, np.linspace(200, 700, 5))
    assert set(chart.status.ravel()) == {"solved", "infeasible"}
    assert not chart.interrupted
    np.testing.assert_array_equal(np.isfinite(chart.propellant), chart.feasible)
    np.testing.assert_allclose(chart.objective, chart.final_mass)
    for i, j in np.argwhere(chart.feasible):
        cell = chart[i, j]
        assert (cell.encounters[0].mjd2000, cell.tof) == pytest.approx((chart.departure_mjd2000[i], chart.tof_d[j]))
        assert (cell.final_mass, cell.mass[0] - cell.mass[-1]) == pytest.approx(
            (chart.final_mass[i, j], chart.propellant[i, j])
        )
    assert chart[chart.best].verify()
    assert chart.final_mass[chart.best] == np.nanmax(chart.final_mass)
    assert not chart[0, 0].feasible
    with pytest.raises(pz.InputError, match="must name one cell"):
        chart[0]


@pytest.mark.parametrize("cell", [(0, 0), (1, 4), (3, 3), (4, 2), (6, 1)])
def test_a_cell_is_as_good_as_solve(chart, cell):
    udp = pz.define(cell_tables(chart.departure_mjd2000[cell[0]], chart.tof_d[cell[1]]), nseg=10)
    alone = pz.solve(udp, starts=2, solver="cone")
    assert alone.feasible == chart.feasible[cell]
    assert not alone.feasible or chart.final_mass[cell] > alone.final_mass - 1e-3 * chart.propellant[cell]


def test_the_csv_and_a_pickle_hold_the_chart(chart, tmp_path):
    rows = rows_of(pickle.loads(pickle.dumps(chart)), tmp_path)
    assert [row["status"] for row in rows] == chart.status.ravel().tolist()
    np.testing.assert_array_equal([float(row["final_mass_kg"] or "nan") for row in rows], chart.final_mass.ravel())
    assert (float(rows[7]["departure_mjd2000"]), float(rows[7]["tof_d"])) == (
        chart.departure_mjd2000[1],
        chart.tof_d[2],
    )
    assert rows[0]["departure_date"] == "2030-06-01T00:00:00"


def test_the_picture_has_dates_blanks_and_the_best_cell(chart):
    ax = chart.plot()
    ax.figure.canvas.draw()
    ((across, up),) = ax.lines[0].get_xydata()
    assert dates.num2date(across).isoformat()[:16] == chart[chart.best].encounters[0].date[:16]
    assert up == chart.tof_d[chart.best[1]]
    assert ax.get_xticklabels()[1].get_text().startswith("2030-")
    assert ax.figure.axes[1].get_ylabel() == "propellant [kg]"
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    for i, j in np.ndindex(7, 5):
        x, y = ax.transData.transform((chart.departure_mjd2000[i] + dates.datestr2num("2000-01-01"), chart.tof_d[j]))
        assert (pixels[int(y) - 15 : int(y) + 15, int(x)] == 255).all() != chart.feasible[i, j]
    own = pyplot.subplots()[1]
    assert chart.plot("final_mass", ax=own) is own
    with pytest.raises(pz.InputError, match="Choose from propellant"):
        chart.plot("c3")


def test_cells_that_miss_the_arrival_window_are_not_solved():
    udp = pz.define(window_tables(arrival={"epoch": ["2032-03-01", "2032-09-01"]}), nseg=10)
    chart = pz.porkchop(udp, grid=(5, 5))
    arrivals = np.add.outer(chart.departure_mjd2000, chart.tof_d)
    assert chart.feasible.any()
    assert set(chart.status[(arrivals < 11747.9) | (arrivals > 11932.1)]) == {"infeasible"}


def test_a_chart_with_nothing_feasible():
    chart = pz.porkchop(pz.define(window_tables(transfer={"tof": ["60 d", "70 d"]}), nseg=10), grid=(2, 2))
    assert (chart.best, chart.summary()["best"], chart.summary()["infeasible"]) == (None, None, 4)
    assert not chart.plot().lines


def test_a_problem_without_dates_or_units(tmp_path):
    chart = pz.porkchop(pz.define(bare_tables()), grid=(3, 4))
    assert (chart.departure_mjd2000, chart.tof_d) == (None, None)
    np.testing.assert_allclose([*chart.departure, *chart.tof], [0, 0.5, 1, 0.5, 2, 3.5, 5])
    assert list(rows_of(chart, tmp_path)[0])[:4] == ["departure", "tof", "status", "final_mass"]
    assert chart[chart.best].final_mass == pytest.approx(np.nanmax(chart.final_mass))
    assert chart.plot().get_xlabel() == "departure"
    assert "final mass" in str(chart)


@pytest.mark.slow
def test_a_sail_has_flight_times_and_no_masses(tmp_path):
    tables = bare_tables(dynamics={"model": "ss", "mu": 1.0}, spacecraft={"lightness": 0.17})
    chart = pz.porkchop(pz.define(tables | {"transfer": {"tof": [2.0, 9.0], "nseg": 12}}), grid=(3, 6))
    assert (chart.final_mass, chart.propellant) == (None, None)
    np.testing.assert_allclose(chart.objective, np.where(chart.feasible, chart.tof, np.nan))
    assert chart[chart.best].verify()
    assert chart[chart.best].tof == pytest.approx(np.nanmin(chart.objective))
    assert list(rows_of(chart, tmp_path)[0]) == ["departure", "tof", "status"]
    assert chart.plot().figure.axes[1].get_ylabel() == "flight time"


@pytest.mark.slow
def test_an_objective_of_ones_own(tmp_path):
    chart = pz.porkchop(pz.define(bare_tables(objective={"ends": "0.01 * tof - final.m"})), grid=(3, 4))
    np.testing.assert_allclose(chart.objective, 0.01 * chart.tof - chart.final_mass, atol=1e-7)
    assert chart[chart.best].cost == pytest.approx(np.nanmin(chart.objective))
    assert "cost" in rows_of(chart, tmp_path)[0]
    assert "cost" in str(chart)


@pytest.mark.slow
def test_a_solved_cell_keeps_a_path_constraint():
    chart = pz.porkchop(pz.define(bare_tables(constraint=[{"path": "r", "most": 1.11}])), grid=(3, 4))
    assert chart.feasible.any()
    for i, j in np.argwhere(chart.feasible):
        assert np.linalg.norm(chart[i, j].sample().position, axis=1).max() < 1.11 + 1e-6


@pytest.mark.slow
def test_two_workers_give_the_same_bits(chart):
    np.testing.assert_array_equal(pz.porkchop(window(), grid=(7, 5), workers=2).final_mass, chart.final_mass)


@pytest.mark.parametrize(
    "grid", [40, "ab", (4,), (4, 4, 4), (1, 4), (4, 2.5), (4, [1, 2]), (True, 4), np.array(3), (1000, 1000)], ids=str
)
def test_bad_grids(grid):
    with pytest.raises(pz.InputError, match="grid"):
        pz.porkchop(window(), grid=grid)


def test_problems_that_have_no_chart():
    for udp, message in (
        (pz.define(window_tables(departure={"epoch": "2030-06-01"})), "departure window"),
        (pz.define(window_tables(transfer={"tof": "400 d"})), "range of flight times"),
        (pz.load("earth-venus-mercury"), "one leg"),
        ("earth-mars-window", "Expected a pygmo_zoh UDP"),
    ):
        with pytest.raises(pz.InputError, match=message):
            pz.porkchop(udp)
