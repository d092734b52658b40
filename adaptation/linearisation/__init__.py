"""The estimation problem linearised at a point, from which every solver, covariance and test follows."""

__all__: list[str] = []
