"""`none`: the plant's priors, for ever."""

from adaptation.model import Array
from bof.learning.strategy import ReadingsStrategy, Strategy
from bof.model.converter_model import ConverterModel
from bof.plant.plant_file import Plant


class Fixed(ReadingsStrategy):
    def update(self, values: Array, sigmas: Array) -> None:
        """Learns nothing."""


def create(plant: Plant, model: ConverterModel) -> Strategy:
    return Fixed(plant, model)
