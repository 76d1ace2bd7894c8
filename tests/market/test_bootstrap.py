import numpy as np
import pytest

from indextrack.market.bootstrap import estimate_block, stationary_bootstrap

from cases import first_window, study


def test_blocks_are_geometric_and_rows_uniform():
    drawn = stationary_bootstrap(500, 400, 500, 8, np.random.default_rng(0))
    jumps = np.diff(drawn) % 500 != 1
    assert jumps.mean() == pytest.approx(1 / 8, rel=0.03)
    assert jumps[:, 1:][jumps[:, :-1]].mean() == pytest.approx(1 / 8, rel=0.06)
    assert np.bincount(drawn.ravel() // 100) == pytest.approx([40_000] * 5, rel=0.04)


def test_a_series_with_memory_gets_longer_blocks():
    noise = np.random.default_rng(0).normal(size=3000)
    assert estimate_block(noise) < 4 < 15 < estimate_block(np.convolve(noise, 0.9 ** np.arange(50)))


@pytest.mark.parametrize("block", ["null", "20"])
def test_paths_are_day_numbers_inside_the_training_window(block):
    _, window, history = first_window(study(f"resample.block={block}"))
    assert (history.resamples.min(), history.resamples.max()) == (1, window.start)
