"""One module for each name in `bof.plant.STRATEGIES`, with `-` as `_`. Each has `create(plant, model)`."""

__all__: list[str] = []
