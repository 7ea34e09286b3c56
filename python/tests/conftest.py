import numpy as np
import pytest


@pytest.fixture
def x():
    return np.random.default_rng(0).standard_normal((120, 6)) + 0.5


@pytest.fixture
def targets(x):
    random = np.random.default_rng(1)
    scores = x[:, :3] + random.standard_normal((len(x), 3))
    return {
        "two": np.where(scores[:, 0] > 0.3, "yes", "no"),
        "three": scores.argmax(axis=1) + 5,
        "one or two": 1 + (scores[:, 0] > 0.3),
        "amounts": np.exp(0.4 * scores[:, 0]),
        "real": scores[:, 0],
        "several": scores,
        "counts": random.poisson(np.exp(0.4 * x[:, 0])),
    }
