"""Whatever a pool is told, it answers, replays, reloads and counts each promise once."""

import pytest

from tests.pool.odd_timeline import OddTimeline


@pytest.mark.parametrize("seed", range(8))
def test_a_pool_survives_a_random_timeline(database, seed):
    OddTimeline(database, seed).play(steps=60)
