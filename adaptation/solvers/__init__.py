"""Solve the estimation problem, or a square system of the equations."""

from adaptation.solvers.newton import SquareSystem

__all__ = ["SquareSystem"]
