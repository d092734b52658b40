"""What an estimate says about its readings, sensors and parameters."""

from adaptation.diagnosis.gross_errors import GROSS_ERROR_SIGMAS, MAX_SUSPECTS
from adaptation.diagnosis.observability import Separability, dependent_equations
from adaptation.diagnosis.sensitivities import Sensitivity

__all__ = ["GROSS_ERROR_SIGMAS", "MAX_SUSPECTS", "Sensitivity", "Separability", "dependent_equations"]
