"""version1.db was written by the first release. It is never made again: every later release must open it."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.benchmark.database import open_database
from pygmo_zoh.benchmark.figures import figures_of
from pygmo_zoh.benchmark.metrics import read_configurations
from pygmo_zoh.cli.main import main
from tests.support.stores import query, runs_in

CHOICES = ("problem", "nseg", "cut", "time_encoding", "throttle", "solver")


@pytest.fixture
def store(tmp_path):
    return Path(shutil.copy(Path(__file__).with_name("version1.db"), tmp_path / "s.db"))


@pytest.fixture
def report(store, capsys):
    def run(*flags):
        assert main(["bench", "report", str(store), *map(str, flags)]) == 0
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in flags else out

    return run


def test_a_version_1_store_opens_and_resumes(store, report):
    assert query(store, "PRAGMA user_version") == [(1,)]
    assert "heyoka" in report("--json")["software"][0]
    assert "tops/twobody/P4 (mass ratio)" in report()
    summary = pz.run_benchmark(store, problems=["tops/twobody/P4", "tops/ss/P4"], nseg=6, starts=3, timeout=3)
    assert (summary["stored"], summary["added"]) == (6, 0)


def test_metrics_follow_the_papers_formulas(store, report):
    runs = runs_in(
        store, f"{', '.join(CHOICES)}, success, objective, fitness_evaluations, gradient_evaluations, seconds, c, eta"
    )
    configurations = report("--json")["configurations"]
    assert sum(one["runs"] for one in configurations) == len(runs)
    assert any(0 < one["success_rate"] < 1 for one in configurations)
    for one in configurations:
        own = [run[6:] for run in runs if run[:6] == tuple(one[name] for name in CHOICES)]
        success, objective, fitness, gradient, seconds, c, eta = np.array(own).T
        assert one["success_rate"] == success.mean()
        if not success.any():
            assert one["ert"] is one["wall_ert"] is one["mean_objective"] is one["best_objective"] is None
            continue
        assert one["ert"] == pytest.approx(((fitness + eta * gradient) * c).sum() / success.sum())
        assert one["wall_ert"] == pytest.approx(seconds.sum() / success.sum())
        masses = -objective[success == 1]
        expected = (None, None) if one["model"] == "ss" else pytest.approx((masses.mean(), masses.max()))
        assert (one["mean_objective"], one["best_objective"]) == expected


@pytest.mark.parametrize(("clock", "flag"), [("ert", "front"), ("wall_ert", "wall_front")])
def test_fronts_follow_the_papers_definition(report, clock, flag):
    configurations = report("--json")["configurations"]

    def dominates(a, b):
        ours, theirs = ((one[clock], -(one["mean_objective"] or 0)) for one in (a, b))
        return ours != theirs and ours[0] <= theirs[0] and ours[1] <= theirs[1]

    for one in configurations:
        rivals = [other for other in configurations if other["problem"] == one["problem"] and other["successes"]]
        assert one[flag] == (one["successes"] > 0 and not any(dominates(other, one) for other in rivals))


def test_findings_and_broken_runs_on_figures_worked_by_hand(store, report):
    query(store, "UPDATE transcriptions SET c = 0.5, eta = 2")
    query(
        store,
        "UPDATE runs SET success = 1, objective = -0.6, fitness_evaluations = 2, gradient_evaluations = 1, "
        "seconds = 1, status = 'converged'",
    )
    softmax = "transcription IN (SELECT id FROM transcriptions WHERE time_encoding = 'softmax')"
    query(store, f"UPDATE runs SET objective = -0.7 WHERE {softmax}")
    query(
        store,
        "UPDATE runs SET success = 0, status = 'hung', message = 'no answer', objective = NULL, seconds = 8, "
        f"fitness_evaluations = NULL, gradient_evaluations = NULL WHERE start = 0 AND {softmax}",
    )
    findings = {
        (one["first"], one["second"], one["group"]): one
        for one in report("--findings", "--json")["findings"]
        if one["solver"] == "ipopt"
    }
    assert len(findings) == 7
    grids, cuts = findings["softmax", "uniform", "engines"], findings[0.5, 1.0, "engines"]
    assert (grids["problems"], grids["pairs"], cuts["pairs"]) == (1, 6, 4)
    assert grids["success_rate"] == pytest.approx([2 / 3, 1])
    # A run costs 2 s by the formula and 1 s by the clock, and the hung one 8 s by both.
    assert (grids["ert_ratio"], grids["wall_ert_ratio"]) == pytest.approx(((2 + 2 + 8) / 2 / 2, (1 + 1 + 8) / 2))
    assert grids["mean_mass_ratio"] == pytest.approx([0.7, 0.6])
    assert (grids["ert_wins"], grids["objective_wins"]) == ([0, 1], [1, 0])
    assert (cuts["ert_ratio"], cuts["ert_wins"], cuts["objective_wins"]) == (1, [0, 0], [0, 0])
    assert findings["softmax", "uniform", "sails"]["mean_mass_ratio"] is None
    assert "0.7000 : 0.6000" in report("--findings")


def test_csv_has_the_json_rows_and_no_formulas(store, report, tmp_path):
    query(store, "UPDATE runs SET solver = '=cone' WHERE solver = 'cone'")
    configurations = report("--json", "--csv", tmp_path / "out.csv")["configurations"]
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["ert"]) if row["ert"] else None for row in rows] == [one["ert"] for one in configurations]
    assert {row["solver"] for row in rows} == {"ipopt", "'=cone"}


def test_figures_show_the_stores_numbers(store):
    with open_database(store, create=False) as connection:
        configurations = read_configurations(connection)
        figures = dict(figures_of(connection, configurations))
    for name, on_sails, clock in ("fronts", False, "ert"), ("fronts-wall", False, "wall_ert"), ("sails", True, "ert"):
        (ax,) = figures[name].axes
        drawn = {tuple(point) for line in ax.lines for point in line.get_xydata() if np.isfinite(point).all()}
        own = [one for one in configurations if one.successes and (one.model == "ss") == on_sails]
        assert drawn == {(one.nseg, one.ert) if on_sails else (getattr(one, clock), one.mean_objective) for one in own}
    titles = [ax.get_title() for ax in figures["gallery"].axes]
    assert f"mass ratio {max(one.best_objective or 0 for one in configurations):.6g}" in titles[0]
    assert titles[1].startswith("tops/ss/P4\nnseg")


@pytest.mark.slow
def test_figures_are_written(report, tmp_path):
    report("--figures", tmp_path / "new" / "folder")
    files = {path.stem: path.read_bytes()[:4] for path in (tmp_path / "new" / "folder").iterdir()}
    assert files == dict.fromkeys(["fronts", "fronts-wall", "sails", "sails-wall", "gallery"], b"\x89PNG")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: query(path, "PRAGMA user_version = 2"), "schema version 2, newer"),
        (lambda path: query(path, "PRAGMA application_id = 0"), "is not a benchmark store"),
        (lambda path: path.write_text("a,b\n1,2\n"), "is not a benchmark store"),
        (lambda path: path.write_text("x"), "is not a benchmark store"),
        (lambda path: query(path, "DROP TABLE runs"), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:8192]), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-8192] + b"\xff" * 8192), "is damaged"),
    ],
)
@pytest.mark.parametrize("action", [["report"], ["run", "--problems", "tops/ss/P4", "--starts", "1"]])
def test_a_file_that_is_not_a_sound_store_is_refused_and_left_alone(store, capsys, spoil, message, action):
    spoil(store)
    before = store.read_bytes()
    assert main(["bench", action[0], str(store), *action[1:]]) == 2
    assert message in capsys.readouterr().err
    assert store.read_bytes() == before


def test_bad_paths_are_refused(store, tmp_path, capsys):
    before = store.read_bytes()
    for arguments, message in [
        (["report", tmp_path / "none.db"], "does not exist"),
        (["report", tmp_path], "is not a file"),
        (["report", store, "--csv", store], "is the store"),
        (["report", store, "--figures", store], "cannot be made"),
        (["run", tmp_path / "no" / "s.db", "--problems", "tops/ss/P4"], "its folder exists"),
    ]:
        assert main(["bench", *map(str, arguments)]) == 2
        assert message in capsys.readouterr().err
    assert store.read_bytes() == before
    assert list(tmp_path.iterdir()) == [store]
