"""The instrumental variable that `tracking` learns along: how the predicted results follow each parameter."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adaptation.model import Array
from bof.chemistry.partition import REFERENCE_CARBON_PCT
from bof.model.converter_model import AT_AIM_CARBON
from bof.model.point import Point
from bof.plant.heat import EQUATIONS
from bof.plant.priors import Parameter

_PARTITION_ROWS = np.array([EQUATIONS.index(name) for name in ("manganese", "phosphorus", "sulphur")])
_PARTITIONED = np.array([AT_AIM_CARBON.index(name) for name in ("end_mn_pct", "end_p_pct", "end_s_pct")])


class Instrument:
    """The slopes of the a priori prediction, which cannot be correlated with the heat's own noise.

    The wear parameters keep the relative slopes of the first heat. Their true slopes barely differ from heat to heat,
    so separating them by that difference would only fit the model's errors. Confounded ones then stay at their priors.
    """

    def __init__(self, priors: Sequence[Parameter]) -> None:
        self._wears = np.flatnonzero([prior.group == "wear" for prior in priors])
        self._wear_slopes: Array | None = None

    def at(self, predicted: Point) -> Array:
        """dx/da, [variables, parameters]."""
        model, results = predicted.model, predicted.model.columns(AT_AIM_CARBON)
        sizes = np.maximum(np.abs(predicted.values[results]), 1e-3)[:, None]
        relative = predicted.effects[len(predicted.values) :].T.copy()
        # The partitioned elements follow the other results along slopes that are still being learned. Only their
        # direct slopes are kept from the first heat, and the indirect part is added at the end.
        relative[_PARTITIONED] = -predicted.by_parameters.take(_PARTITION_ROWS, 0)
        relative /= sizes
        if self._wear_slopes is None:
            self._wear_slopes = relative[:, self._wears]
        relative[:, self._wears] = self._wear_slopes
        # At one end carbon, steepness and oxidation have the same effect, so only heats with another aim can separate
        # them. The steepness's slopes are therefore made a multiple of the oxidation's.
        oxidation, steepness = model.parameter_index["slag_oxidation_pct"], model.parameter_index["slag_iron_steepness"]
        multiple = predicted.parameters[oxidation] * math.log(REFERENCE_CARBON_PCT / predicted["end_c_pct"])
        relative[:, steepness] = multiple * relative[:, oxidation]

        slopes = np.zeros((len(predicted.values), len(predicted.parameters)))
        relative *= sizes
        direct, relative[_PARTITIONED] = relative.take(_PARTITIONED, 0), 0.0
        through_others = predicted.by_variables.take(_PARTITION_ROWS, 0).take(results, 1).dot(relative)
        relative[_PARTITIONED] = direct - through_others
        slopes[results] = relative
        return slopes

    def state(self) -> dict[str, Any]:
        return {"wear_slopes": None if self._wear_slopes is None else self._wear_slopes.tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._wear_slopes = None if state["wear_slopes"] is None else np.array(state["wear_slopes"])
