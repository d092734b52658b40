import numpy as np
import pytest

from adaptation import Observations, SlidingWindow
from benchmarks.window_vs_ipopt import simulated_observations
from bof import Plant
from bof.learning.strategies.window import create, window_prior
from bof.model.converter_model import converter_model
from tests.adaptation.ipopt_reference import solve_with_ipopt

PLANT = Plant()


@pytest.fixture(scope="module")
def heats():
    return simulated_observations(PLANT, 30)


@pytest.mark.parametrize("missing", [(), ("end_temperature_c", "steel_t", "hot_metal_si_pct", "end_p_pct")])
def test_window_equals_ipopt_on_the_converter(heats, missing):
    model, prior = converter_model(PLANT.materials).balances, window_prior(PLANT)
    values, sigmas = heats[0], np.where(np.isinf(heats[1]), 0.1 * np.abs(heats[0]), heats[1])
    if missing:
        sigmas = heats[1].copy()
        for first, name in enumerate(missing):
            sigmas[first::5, model.variables.index(name)] = np.inf
    window = SlidingWindow(model, prior, 20)
    for row in zip(values, sigmas, strict=True):
        mean, result = window.parameters, window.update(*row)
        assert result.converged

    last = Observations(values[-20:], sigmas[-20:])
    variables, parameters, objective = solve_with_ipopt(model, last, prior.centred_on(mean))
    np.testing.assert_allclose(result.parameters, parameters, rtol=1e-5)
    assert (abs(result.variables - variables) <= 1e-5 * np.maximum(abs(variables), last.noise)).all()
    assert result.objective == pytest.approx(objective, rel=1e-5)


def test_a_window_that_cannot_be_solved_starts_again_from_the_new_heat(heats):
    window = create(PLANT, converter_model(PLANT.materials))
    rows = list(zip(*heats, strict=True))
    for row in rows[:5]:
        window.update(*row)
    spoilt = window.state()
    for table in ("values", "reconciled"):
        spoilt["window"][table][2] = [0.0] * len(rows[0][0])
    window.restore(spoilt)
    window.update(*rows[5])
    assert window.state()["window"]["values"] == [rows[5][0].tolist()]

    before = window.state()
    with pytest.raises(FloatingPointError):
        window.update(0 * rows[6][0], rows[6][1])
    assert window.state() == before
