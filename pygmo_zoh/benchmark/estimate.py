"""How long the missing runs will take, from stored ones and a small sample."""

import functools
from collections.abc import Iterator

import numpy as np

from ..parallel.dispatch import Job, dispatch
from ..parallel.isolation import Isolated
from ..parallel.losses import Died, GaveUp
from .measure import TIMED_OUT, Result, make_run, result_of
from .store import Store
from .study import Study, Transcription

_SAMPLE_S, _LONGEST_S, _MOST_SAMPLES = 8.0, 2.0, 64


def estimate(study: Study, store: Store | None, pool: Isolated) -> tuple[float, str]:
    """The seconds on this pool, and a sentence on how far to trust them."""
    known = 0.0
    unknown: list[tuple[Transcription, str]] = []
    for form in study.transcriptions:
        for solver in study.entrants:
            if store is None or (mean := store.mean_seconds(form, solver)) is None:
                unknown.append((form, solver))
            else:
                known += mean * store.count_missing(form, solver)
    samples = _sample(study, [pair for pair in unknown if study.entrants[pair[1]]], pool)
    if not samples:
        return known / pool.slots(), "The estimate is from the stored runs."
    # A run's cost grows about in proportion to its segments.
    pace = sum(result.seconds for _, result in samples) / sum(form.nseg for form, _ in samples)
    seconds = known + study.starts * sum(min(pace * form.nseg, study.timeout) for form, _ in unknown)
    note = f"The estimate is rough: it rests on {len(samples)} sample runs."
    if study.timeout > _LONGEST_S and (cut := sum(result.status in TIMED_OUT for _, result in samples)):
        note += f" It is too low, since {cut} of them did not end within {_LONGEST_S:g} s."
    return seconds / pool.slots(), note


def _sample(study: Study, pairs: list[tuple[Transcription, str]], pool: Isolated) -> list[tuple[Transcription, Result]]:
    samples: list[tuple[Transcription, Result]] = []

    def take(form: Transcription, result: Result | Died) -> None:
        samples.append((form, result_of(result) if isinstance(result, Died) else result))

    def jobs() -> Iterator[Job]:
        for index in np.random.default_rng(0).permutation(len(pairs))[:_MOST_SAMPLES]:
            if sum(result.seconds for _, result in samples) > _SAMPLE_S * pool.slots():
                return
            form, solver = pairs[index]
            entrant = study.entrants[solver]
            assert entrant is not None
            arguments = study.udp(form), entrant.method, study.seed_of(form), 0, min(study.timeout, _LONGEST_S)
            yield Job(make_run, arguments, functools.partial(take, form))

    dispatch(pool, jobs(), per_slot=1)
    if pool.losses.gave_up:
        raise GaveUp(pool.losses.reason)
    return samples
