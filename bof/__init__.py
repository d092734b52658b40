"""The converter: materials, balances, set-points and what is learned from each heat."""

from adaptation import InputError
from bof.converter import Converter
from bof.guarantees import check_heat, temperature_range
from bof.heat import Heat
from bof.plant import Plant
from bof.proposal import Proposal
from bof.review import Review

__all__ = ["Converter", "Heat", "InputError", "Plant", "Proposal", "Review", "check_heat", "temperature_range"]
