"""Solve the estimation problem, or a square system of the equations."""

from adaptation.solvers.newton import solve_equations

__all__ = ["solve_equations"]
