"""`window-reweighted`: the window, with outliers given less weight (Francken 2010, 4.3.2)."""

from bof.learning.strategies.window import Window
from bof.learning.strategy import Strategy
from bof.model.converter_model import ConverterModel
from bof.plant.plant_file import Plant


def create(plant: Plant, model: ConverterModel) -> Strategy:
    return Window(plant, model, robust="reweighted")
