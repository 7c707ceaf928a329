import gc
import weakref

import numpy as np

import pygmo_zoh as pz
from pygmo_zoh.transcription import workspace
from pygmo_zoh.transcription.interface import program_of
from tests.support.tops import EXAMPLES


def test_workspaces_are_few_and_go_with_their_problems():
    udps = [pz.load(EXAMPLES["twobody"], nseg=2).replace() for _ in range(40)]
    x = udps[0].random_start(0)
    held = [weakref.ref(workspace.evaluated(program_of(udp).layout, x)) for udp in udps]
    assert sum(each() is not None for each in held) == 32
    np.testing.assert_array_equal(udps[0].gradient(x), udps[-1].gradient(x))
    del udps
    gc.collect()
    assert not any(each() for each in held)


def test_batches_of_any_size_give_each_vectors_own_fitness():
    udp = pz.load(EXAMPLES["mee"], nseg=3, max_steps=200)
    points = np.array([udp.random_start(seed) for seed in range(600)])
    expected = np.array([udp.fitness(x) for x in points])
    for count in 0, 1, 5, 600, 3:
        np.testing.assert_array_equal(udp.batch_fitness(points[:count]), expected[:count].ravel())
