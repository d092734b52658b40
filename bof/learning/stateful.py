"""Save and restore an object that is made of parts which can be."""

from collections.abc import Mapping
from typing import Any, Protocol


class Stateful(Protocol):
    def state(self) -> dict[str, Any]:
        """Everything learned, as strict JSON."""

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue exactly from a `state`."""


def save_each(parts: Mapping[str, Stateful]) -> dict[str, Any]:
    return {name: part.state() for name, part in parts.items()}


def restore_each(parts: Mapping[str, Stateful], state: Mapping[str, Any]) -> None:
    for name, part in parts.items():
        part.restore(state[name])
