"""The ladle at tap: what its alloys yield, and the cheapest ones that make the grade."""

from bof.ladle.plan import LadlePlan

__all__ = ["LadlePlan"]
