"""The balances, and one heat set up on them: screened, completed and predicted."""

from bof.model.converter_model import AT_AIM_CARBON
from bof.model.heat_state import BAND_SIGMAS
from bof.model.notes import Note, refusal, set_aside_columns, status
from bof.model.screening import screen

__all__ = ["AT_AIM_CARBON", "BAND_SIGMAS", "Note", "refusal", "screen", "set_aside_columns", "status"]
