"""Whatever a flag is given, the command answers without a traceback."""

import random
import shutil

import pytest

from tests.solvers.cases import solved
from tests.support.tops import ROOT

ODD = [
    *("nan", "inf", "-inf", "-1", "0", "-0.0", "1e308", "1e999", "1e-320", "9" * 30, "9" * 400, "9" * 5000),
    *("", " ", "\0", "a\0.png", "\udcff", "\udcff.png", "é\n", "x" * 5000, "~nobody-at-all/a", "=", ":", "[", "#"),
    *("nan d", "1e308 d", "1e-320 s", "9999-99-99"),
]
SOLVE = "solve earth-mars --nseg 4 --starts 1 --no-refine"
BENCH = "bench run s.db --problems earth-mars --nseg 4 --starts 1 --solver cone --dry-run"
# The value is joined to each. An address is left out, since the command would connect to it.
LINES = [
    *(
        f"{SOLVE} --{flag}="
        for flag in ["nseg", "cut", "time-encoding", "tof", "solver", "option", "starts", "seed", "budget", "workers"]
    ),
    *(f"{SOLVE} --{flag}=" for flag in ("out", "plot", "option=tol", "option=max_iterations")),
    *(f"{SOLVE} --solver ipopt --option=max_iter=3 --option={key}=" for key in ("tol", "max_iter", "mu_strategy")),
    *(f"{SOLVE} --solver slsqp --option=maxeval=3 --option={key}=" for key in ("xtol_rel", "maxeval", "maxtime")),
    *(
        f"{BENCH} --{flag}="
        for flag in ["preset", "problems", "nseg", "cut", "time-encoding", "throttle", "solver", "option"]
    ),
    *(f"{BENCH} --{flag}=" for flag in ("starts", "seed", "timeout", "workers")),
    *(f"bench report old.db --{flag}=" for flag in ("csv", "figures")),
    *(f"plot run.json --kind mass --{flag}=" for flag in ("out", "kind")),
    *(
        f"export run.json a.bsp --epoch 2030-01-01 --centre sun --frame J2000 --{flag}="
        for flag in ("format", "epoch", "centre", "frame", "naif-id")
    ),
    *("solve ", "verify ", "plot ", "export run.json ", "bench report "),
    "bench run --problems earth-mars --nseg 4 --starts 1 --solver cone ",
]
CASES = random.Random(0).sample([(line, value) for line in LINES for value in ODD], len(LINES) * len(ODD))


@pytest.mark.parametrize(
    "cases", [CASES[:20], pytest.param(CASES[20:400], marks=pytest.mark.slow)], ids=["few", "more"]
)
def test_odd_values_give_a_result_or_a_message(run, cases):
    solved("earth-mars", 8).save("run.json")
    shutil.copy(ROOT / "tests" / "benchmark" / "version1.db", "old.db")
    for line, value in cases:
        *words, last = line.split(" ")
        status, _, err = run(*words, last + value)
        assert status in (0, 1) or (status == 2 and "pygmo-zoh: " in err), (line, value)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{SOLVE} --starts 10000001", "starts must be an integer from 1 to 10000000"),
        (f"{SOLVE} --workers 1025", "workers must be an integer from 1 to 1024"),
        (f"{SOLVE} --budget 2e9", "budget must be a number from 0 to 1e+09"),
        (f"{SOLVE} --seed {2**128}", "seed must be"),
        (SOLVE + " --option tol=1" * 2000, "at most 2000 flags"),
        (f"{BENCH} --timeout 2e9", "timeout must be"),
        (f"{BENCH} --cut" + " 0.5" * 10001, "cut has more than 10000 values"),
        (
            f"{BENCH} --nseg {' '.join(map(str, range(1, 9000)))} --cut {' '.join(f'{n}e-4' for n in range(9000))}",
            "more than 100000 configurations",
        ),
    ],
    ids=lambda text: text[-30:],
)
def test_past_a_limit_the_cause_is_named(run, line, cause):
    status, out, err = run(*line.split())
    assert (status, out) == (2, "")
    assert cause in err


def test_no_worker_is_started_that_has_no_start_to_make(run):
    resource = pytest.importorskip("resource")
    run(*SOLVE.split())
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    assert run(*SOLVE.split(), "--workers", 1024, "--seed", 2**128 - 1)[0] in (0, 1)
    assert resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime == before
