"""Elements, enthalpies and slag-metal partitions, as constants and pure functions."""

from bof.chemistry.elements import RESIDUALS

__all__ = ["RESIDUALS"]
