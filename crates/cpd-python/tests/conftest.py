import numpy as np
import pytest


@pytest.fixture
def step():
    return np.random.default_rng(0).normal(size=200) + 8.0 * (np.arange(200) >= 100)
