"""Other statistical models of the errors: gross errors, uncertain equations and unknown variances."""

from adaptation.estimators.robust import Robust

__all__ = ["Robust"]
