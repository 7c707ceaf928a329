import subprocess
import sys

import pygmo as pg
import pytest

import pygmo_zoh as pz
from pygmo_zoh.benchmark.entrants import enter
from pygmo_zoh.benchmark.identity import problem_digest
from pygmo_zoh.benchmark.study import Transcription, plan
from tests.benchmark.algorithms import Idle
from tests.missions.cases import days, tour
from tests.support.tops import ROOT


def study_of(preset=None, seed=0, **given):
    return plan(preset, {"solvers": None} | given, None, seed, dry_run=True)


def test_the_paper_preset_is_the_papers_protocol():
    study = study_of("paper")

    def values(problem, field):
        return sorted({getattr(form, field) for form in study.transcriptions if form.problem == problem})

    assert (len(study.problems), study.starts, list(study.entrants)) == (34, 128, ["ipopt", "snopt7"])
    assert study.size > 300_000
    assert values("tops/mee/P2", "nseg") == [5, 10, 20, 40]
    assert values("tops/mee/P6", "nseg") == [5, 10, 20, 40, 60, 80, 100]
    assert values("tops/ss/P0", "nseg") == [9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31]
    assert values("tops/ss/P0", "throttle") == ["none"]
    assert sum(form.problem == "tops/mee/P2" for form in study.transcriptions) == 4 * 3 * 2 * 2


def test_the_paper_preset_says_how_to_go_on_without_snopt(tmp_path):
    with pytest.raises(pz.InputError, match=r"snopt7, which is not available.*--solver ipopt"):
        pz.run_benchmark(tmp_path / "s.db", preset="paper", problems="tops/ss/P4")
    assert not list(tmp_path.iterdir())


def test_the_quick_preset_changes_one_choice_at_a_time_on_all_models():
    study = study_of("quick")
    assert len(study.problems) >= 12
    assert {problem.model for problem in study.problems.values()} == {"twobody", "mee", "cr3bp", "ss"}
    assert (study.starts, list(study.entrants)) == (16, ["ipopt"])
    assert {form[2:] for form in study.transcriptions if form.problem == "tops/mee/P2"} == {
        (0.5, "uniform", "inequality"),
        (0.0, "uniform", "inequality"),
        (1.0, "uniform", "inequality"),
        (0.5, "softmax", "inequality"),
        (0.5, "uniform", "equality"),
    }


def test_a_seed_follows_from_the_identity_alone():
    narrow, wide = study_of(problems="tops/mee/P2"), study_of(problems="tops/mee/P[12]", cut=[0, 0.5, 1, 1.0])
    (form,) = narrow.transcriptions
    assert narrow.seed_of(form) == wide.seed_of(form) != study_of(problems="tops/mee/P2", seed=1).seed_of(form)
    assert len({wide.seed_of(form) for form in wide.transcriptions}) == 6


def test_a_transcription_has_its_options():
    udp = study_of(problems="tops/mee/P2").udp(Transcription("tops/mee/P2", 7, 1.0, "softmax", "equality"))
    assert (udp.nseg, udp.cut, udp.time_encoding, udp.get_nic()) == (7, 1.0, "softmax", 0)


def test_every_catalogue_problem_can_be_studied():
    assert list(study_of(problems="*").problems) == pz.catalogue()


def test_a_problems_digest_follows_its_figures_but_not_its_labels_or_grid():
    plain, reworded, changed = tour(), tour(), tour()
    reworded["leg"][0]["nseg"], reworded["encounter"][0]["name"], reworded["arrival"]["name"] = 7, "Fly-by", "End"
    changed["encounter"][0]["least_radius"] = "7001 km"
    first, same, other = (problem_digest(pz.define(tables)) for tables in (plain, reworded, changed))
    assert first == same != other


@pytest.mark.parametrize(("stay", "goal"), [(days(20, 60), "time"), ("20 d", "feasibility")])
def test_a_free_stay_leaves_a_least_time_to_find(stay, goal):
    tables = tour(transfer={"objective": "time"}) | {"leg": [{"tof": "300 d"}] * 3}
    tables["encounter"][1]["stay"] = stay
    assert study_of(problems=pz.define(tables)).problems["problem"].goal == goal


def test_a_solvers_digest_follows_its_settings_but_not_its_seed():
    def digests(*solvers):
        return len({enter(solver, {}).digest for solver in solvers})

    assert digests(Idle(2), Idle(2), pg.algorithm(Idle(2))) == 1
    assert digests(Idle(2), Idle(3)) == 2
    assert digests(pg.ihs(gen=1, seed=1), pg.ihs(gen=1, seed=2), pg.ihs(gen=2, seed=1)) == 2
    assert digests(pg.mbh(pg.ihs(gen=1)), pg.mbh(pg.ihs(gen=1))) == 1
    assert digests(pz.ConeDescent(), pz.ConeDescent(), pz.ConeDescent(tol=1e-3)) == 2


@pytest.mark.slow
def test_digests_are_the_same_in_another_process():
    code = (
        "from pygmo_zoh.benchmark.entrants import enter; from tests.benchmark.algorithms import Idle;"
        "print(enter(Idle(), {}).digest)"
    )
    printed = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert printed.strip() == enter(Idle(), {}).digest


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"problems": "tops/nope/*"}, "No problem or file matches"),
        ({"problems": "tops/mee/P22"}, "Did you mean"),
        ({"problems": []}, "problems is empty"),
        ({"nseg": [5, 0]}, "nseg must be an integer"),
        ({"cut": 1.5}, "cut must be a number from 0 to 1"),
        ({"throttle": "equal"}, "Did you mean 'equality'"),
        ({"time_encoding": "soft"}, "time_encoding must be one of"),
        ({"starts": 0}, "starts must be"),
        ({"timeout": 0}, "timeout must be"),
        ({"seed": 2**63}, "seed must be"),
        ({"preset": "full"}, "preset must be one of 'paper', 'quick'"),
        ({"solvers": "ipop"}, "Did you mean 'ipopt'"),
        ({"solvers": {"ipopt": Idle()}}, "belongs to another solver"),
        ({"solvers": [Idle(1), Idle(2)]}, "belongs to another solver"),
        ({"options": {"tol": 1e-8}}, "a dict for each solver"),
        ({"options": {"cone": {}}}, "must be one of 'ipopt'"),
    ],
)
def test_bad_input_is_refused_before_a_file_is_made(tmp_path, given, message):
    with pytest.raises(pz.InputError, match=message):
        pz.run_benchmark(tmp_path / "s.db", **{"problems": "tops/mee/P2"} | given)
    assert not list(tmp_path.iterdir())
