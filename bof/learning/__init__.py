"""What a converter learns from its heats: the strategies, the ageing of its parts, and the calibration of its bands."""

__all__: list[str] = []
