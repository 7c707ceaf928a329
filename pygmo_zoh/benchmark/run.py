"""The one call that runs a study, or whatever of it is still missing."""

import functools
import os
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..errors import check_flag, check_integer
from ..files import PathLike, as_path
from ..parallel.cluster import open_pool
from ..parallel.dispatch import Job, dispatch
from ..parallel.isolation import Isolated
from ..parallel.limits import MAX_WORKERS
from ..parallel.losses import Died, GaveUp, Killed, Unserved
from ..parallel.progress import progress_bar
from .database import open_database
from .estimate import estimate
from .measure import Result, make_run, result_of, time_evaluations
from .store import Store, Tally
from .study import Study, Transcription, plan


def run_benchmark(
    store: PathLike,
    *,
    preset: str | None = None,
    problems: Any = None,
    nseg: Any = None,
    cut: Any = None,
    time_encoding: Any = None,
    throttle: Any = None,
    solvers: Any = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    starts: int | None = None,
    seed: int = 0,
    timeout: float | None = None,
    workers: int = 1,
    scheduler: Any = None,
    dry_run: bool = False,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Run solvers from seeded random starts on every combination given, and keep each run in an SQLite file.

    Runs that the file already has are skipped, so the same call resumes after any interruption.
    ``problems`` to ``solvers`` each take one value or a list.

    Args:
        store: the file. It is made if need be; ``pygmo-zoh bench report`` reads it.
        preset: ``"paper"`` or ``"quick"``. Other arguments replace its choices.
        problems: catalogue names, paths, patterns for either, or UDPs. The default is ``"tops/*"``.
        nseg: segments in each leg. The default is each problem's own.
        cut: the default is 0.5.
        time_encoding: the default is ``"uniform"``.
        throttle: ``"inequality"`` (the default) or ``"equality"``. Sails have neither.
        solvers: as for :func:`solve`, or a dict of them by names of your own. The default is ``"ipopt"``.
        options: a dict of options for each solver's name.
        starts: runs of each combination. The default is 16.
        seed: with a run's problem, transcription and number, it fixes the run's start.
        timeout: seconds for each run. The default is 600.
        workers: the most processes, as in :func:`solve`.
        scheduler: a Dask scheduler's address or a ``dask.distributed.Client``, to run on its workers instead.
        dry_run: only count the runs, and estimate their time from a sample. Nothing is written.
        progress: whether to draw a bar on standard error. The default is to draw it on a terminal.

    Returns:
        The counts ``runs`` (in the study), ``stored``, ``missing``, ``added``, ``successes`` and ``broken``
        (crashed, hung or raised), and a list of ``notes``. With them the ``seconds`` taken, or for a dry run
        ``estimated_seconds``.

    Raises:
        InputError: also if runs are left undone because workers kept dying, or the cluster failed. The finished ones
            are stored.
    """
    began = time.perf_counter()
    workers, dry_run = check_integer("workers", workers, 1, MAX_WORKERS), check_flag("dry_run", dry_run)
    forms = {"problems": problems, "nseg": nseg, "cut": cut, "time_encoding": time_encoding, "throttle": throttle}
    study = plan(preset, forms | {"solvers": solvers, "starts": starts, "timeout": timeout}, options, seed, dry_run)
    with open_pool(workers, scheduler, crash_is_answer=True) as pool:
        if dry_run and not (os.path.exists(file := as_path(store)) and os.path.getsize(file)):
            return _forecast(study, None, pool)
        with open_database(store, create=not dry_run) as connection:
            kept = Store(connection, study)
            if dry_run:
                return _forecast(study, kept, pool)
            missing = study.size - kept.tally().stored
            with progress_bar(progress if missing else False, "bench", missing) as advance:
                try:
                    _make_runs(study, kept, pool, lambda done: advance(done, f"{done} of {missing} runs"))
                finally:
                    kept.commit()
            summary = _summary(study, kept, missing)
            if summary["missing"] and pool.losses.reason:
                raise GaveUp(
                    f"{pool.losses.reason} {summary['stored']} of {study.size} runs are stored, and running the same "
                    "study again resumes."
                )
            return summary | {"seconds": time.perf_counter() - began}


def _make_runs(study: Study, store: Store, pool: Isolated, report: Callable[[int], None]) -> None:
    """Add the missing runs to the store. One that lost its worker through no fault of its own stays missing."""
    done = 0
    killed: list[tuple[Transcription, str, int, Result]] = []

    def take_timing(form: Transcription, timing: tuple[float, float] | Died) -> None:
        # If it died, the next command tries again.
        if not isinstance(timing, Died):
            store.add_timing(form, *timing)

    def take_run(form: Transcription, solver: str, start: int, result: Result | Died) -> None:
        nonlocal done
        if isinstance(result, Killed):
            killed.append((form, solver, start, result_of(result)))
        elif not isinstance(result, Unserved):
            store.add_run(form, solver, start, result_of(result) if isinstance(result, Died) else result)
        done += 1
        report(done)

    def jobs() -> Iterator[Job]:
        for form in study.transcriptions:
            udp = functools.cache(functools.partial(study.udp, form))
            if not store.is_timed(form):
                yield Job(time_evaluations, (udp(),), functools.partial(take_timing, form))
            for solver, entrant in study.entrants.items():
                assert entrant is not None
                for start in store.missing(form, solver):
                    arguments = udp(), entrant.method, study.seed_of(form), start, study.timeout
                    yield Job(make_run, arguments, functools.partial(take_run, form, solver, start))

    dispatch(pool, jobs(), meanwhile=store.commit_if_due)
    # A run that was killed on every try is to blame only if the workers served the others.
    if not pool.losses.gave_up:
        for run in killed:
            store.add_run(*run)


def _forecast(study: Study, store: Store | None, pool: Isolated) -> dict[str, Any]:
    summary = _summary(study, store, 0)
    seconds, note = estimate(study, store, pool)
    return summary | {"notes": [*summary["notes"], note], "estimated_seconds": seconds}


def _summary(study: Study, store: Store | None, added: int) -> dict[str, Any]:
    tally = store.tally() if store else Tally()
    cause = tally.cause
    notes = [*study.notes, *([f"{tally.broken} runs broke and count as failed, such as {cause}."] if cause else [])]
    counts = {"runs": study.size, "stored": tally.stored, "missing": study.size - tally.stored, "added": added}
    return counts | {"successes": tally.successes, "broken": tally.broken, "notes": notes}
