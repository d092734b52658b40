"""Elements, enthalpies and slag-metal partitions, as constants and pure functions."""

from bof.chemistry.elements import ELEMENTS, RESIDUALS

__all__ = ["ELEMENTS", "RESIDUALS"]
