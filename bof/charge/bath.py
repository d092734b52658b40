"""A heat reconciled on what has been measured in it so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from adaptation import InputError
from adaptation.filters import Innovation
from adaptation.model import Array
from bof.model import SCATTER_OF_RESULT
from bof.proposal import Proposal, proposal_at
from bof.situation import AT_AIM_CARBON, FOR_END_POINT, Point, Situation, weighing_sigma_t

Readings = Mapping[str, tuple[float, float]]
"""Each reading with its sigma, under the name of the model's result."""

_MAX_ITERATIONS = 60
_SETTLED_SIGMAS = 0.005
# The meter is taken as it reads. Its error is the same before and after a dip, so it counts as scatter.
_METER_SIGMA_NM3_PER_T = 1e-3


@dataclass(frozen=True)
class Evidence:
    """What some readings said, against what was expected of them. `slopes` is [readings, variables + parameters]."""

    names: tuple[str, ...]
    surprise: Innovation
    slopes: Array

    @property
    def scores(self) -> dict[str, float]:
        """How many sigmas each reading lies from what the others lead one to expect."""
        return dict(zip(self.names, (-self.surprise.scores(np.eye(len(self.names)))).tolist(), strict=True))


@dataclass(frozen=True)
class Bath(Situation):
    """A situation whose analyses, scatter and parameters share one `covariance`, so that readings can narrow it.

    Its parameters are this heat's best explanation. The converter learns nothing from them.
    """

    covariance: Array

    @classmethod
    def before_readings(cls, situation: Situation, ore_t: float) -> "Bath":
        """Weights stay as entered, and what they may be wrong by counts as scatter."""
        model, size = situation.model, len(situation.values)
        point = situation.solve(AT_AIM_CARBON, ore_t=ore_t)
        sigmas = situation.sigmas * situation.noise_scale
        sigmas[model.index["ore_t"]] = weighing_sigma_t(situation.plant, "ore_t", ore_t)
        sigmas[model.index["oxygen_nm3"]] = situation.plant.sensors["oxygen_nm3"].sigma_at(point["oxygen_nm3"])
        metered = model.columns(("oxygen_nm3", "hot_metal_t", *(f"{name}_t" for name in model.materials)))
        scatters = model.columns(tuple(SCATTER_OF_RESULT.values()))
        spread = np.linalg.solve(point.by_variables[:, scatters], point.by_variables[:, metered] * sigmas[metered])
        sigmas[metered] = 0

        covariance = np.diag(np.concatenate([sigmas**2, np.zeros(len(model.parameters))]))
        covariance[np.ix_(scatters, scatters)] += spread @ spread.T
        covariance[size:, size:] = situation.belief.covariance
        known = {field.name: getattr(situation, field.name) for field in fields(Situation)}
        return replace(cls(**known, covariance=covariance), values=point.values)

    def miss_covariance(self, point: Point) -> Array:
        slopes = np.hstack([point.by_variables, point.by_parameters])
        return slopes @ self.covariance @ slopes.T

    def reading_covariance(self, point: Point) -> Array:
        covariance, at = super().reading_covariance(point), AT_AIM_CARBON.index("oxygen_nm3")
        meter_nm3 = self.band_factors.get("oxygen_nm3", 1.0) * self.plant.sensors["oxygen_nm3"].sigma_at(
            point["oxygen_nm3"]
        )
        covariance[at, at] -= (1 - 1e-6) * meter_nm3**2
        return covariance

    def with_parameter(self, name: str, value: float) -> "Bath":
        """The same heat with one parameter taken as known."""
        mean, covariance, at = self.belief.mean.copy(), self.covariance.copy(), self.model.parameter_index[name]
        mean[at] = value
        covariance[len(self.values) + at] = covariance[:, len(self.values) + at] = 0
        return replace(self, belief=replace(self.belief, mean=mean), covariance=covariance)

    def disturbed(self, names: Sequence[str], shifts: Array, covariance: Array) -> "Bath":
        """The same heat after some of its variables have moved by uncertain amounts."""
        values, widened, at = self.values.copy(), self.covariance.copy(), self.model.columns(names)
        values[at] += shifts
        widened[np.ix_(at, at)] += covariance
        return replace(self, values=values, covariance=widened)

    def read(self, ore_t: float, oxygen_nm3: float, readings: Readings) -> tuple["Bath", Evidence]:
        """Reconcile on readings taken after this much ore and oxygen, by an iterated Kalman update.

        The values of the bath returned solve the balances at that moment. Raises InputError if nothing fits.
        """
        model, size, readings = self.model, len(self.values), dict(readings)
        prior, covariance = np.concatenate([self.values, self.belief.mean]), self.covariance.copy()
        prior[model.columns(("ore_t", "oxygen_nm3"))] = ore_t, oxygen_nm3
        carbon, unknown = model.index["end_c_pct"], FOR_END_POINT
        if "end_c_pct" in readings:
            # Oxygen is a far gentler function of carbon than carbon is of oxygen.
            prior[carbon], sigma_pct = readings.pop("end_c_pct")
            covariance[carbon, carbon], unknown = sigma_pct**2, AT_AIM_CARBON
            readings["oxygen_nm3"] = oxygen_nm3, _METER_SIGMA_NM3_PER_T * self["hot_metal_t"]
        measured, sigmas = np.array(list(readings.values())).reshape(-1, 2).T
        at, rows = model.columns(tuple(readings)), [unknown.index(name) for name in readings]
        solved, state = model.columns(unknown), prior.copy()
        variances = covariance.diagonal()
        precision, last_step, share = (variances > 1e-18) / np.maximum(variances, 1e-18), np.zeros(len(prior)), 1.0

        for _ in range(_MAX_ITERATIONS):
            bath = replace(self, values=state[:size], belief=replace(self.belief, mean=state[size:]))
            point = bath.solve(unknown)
            slopes = point.response(unknown)[rows] @ np.hstack([point.by_variables, point.by_parameters])
            slopes[:, solved] = 0
            lever = covariance @ slopes.T
            weights = np.linalg.inv(slopes @ lever + np.diag(sigmas**2 + 1e-14))
            misses = measured - point.values[at] - slopes @ (prior - state)
            step = prior + lever @ weights @ misses - state
            step[solved] = 0
            # A step that undoes the last one means a curved fit, which shorter steps settle.
            share *= 0.6 if step @ (last_step * precision) < 0 else 1.0
            if step @ (step * precision) < _SETTLED_SIGMAS**2:
                break
            state = state + step * min(share, 0.5 * state[carbon] / max(-step[carbon], 1e-12))
            state[solved], last_step = point.values[solved], step
        else:
            raise self._misfit()
        if min(point["steel_t"], point["slag_t"]) <= 0:
            raise self._misfit()

        covariance -= lever @ weights @ lever.T
        # From here on carbon is again a result or an aim.
        covariance[carbon] = covariance[:, carbon] = 0
        # Past misses of blind predictions say nothing about a result that has now been measured.
        factors = {name: f for name, f in self.band_factors.items() if name not in (*readings, "oxygen_nm3")}
        bath = replace(bath, values=point.values, covariance=covariance, band_factors=factors)
        return bath, Evidence(tuple(readings), Innovation(misses, weights), slopes)

    def described(self, point: Point) -> Proposal:
        """A Gaussian correction can take a trace element past zero, where it is shown as zero."""
        found = proposal_at(self, point)
        end = replace(found.end, end_mn_pct=max(point["end_mn_pct"], 0.0), end_p_pct=max(point["end_p_pct"], 0.0))
        return replace(found, end=end)

    def _misfit(self) -> InputError:
        return InputError(f"Heat {self.heat.heat_id}: the readings do not fit this charge. Check them, and the oxygen.")
