import numpy as np
import pytest

from flexval import InputError
from flexval.calibration import calibrate


@pytest.fixture(scope="session")
def reverting():
    """`reverting(shocks, speed, volatility)`: an exact, stationary monthly path around zero for each row."""

    def reverting(shocks, speed, volatility, dt=1 / 12):
        keep = np.exp(-speed * dt)
        path = shocks * volatility / np.sqrt(2 * speed)
        for step in range(1, path.shape[-1]):
            path[..., step] = keep * path[..., step - 1] + np.sqrt(1 - keep**2) * path[..., step]
        return path

    return reverting


@pytest.fixture
def refusal():
    def refusal(request, stored=None):
        with pytest.raises(InputError) as caught:
            calibrate(request, stored)
        return caught.value

    return refusal
