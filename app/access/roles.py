"""The two roles, and the person or system that acts in one."""

import getpass
from dataclasses import dataclass, field
from typing import Literal

from adaptation import InputError

Role = Literal["operator", "metallurgist"]


class ForbiddenError(InputError):
    """The user's role does not allow this."""


@dataclass(frozen=True)
class User:
    """An operator enters heats and issues set-points. A metallurgist may also change the model.

    `stamp` ties a sign-in to the secret that was used, so that a new secret ends it.
    """

    name: str
    role: Role
    stamp: str = field(default="", repr=False)

    @property
    def is_metallurgist(self) -> bool:
        return self.role == "metallurgist"

    def require_metallurgist(self, to: str) -> None:
        if not self.is_metallurgist:
            raise ForbiddenError(f"Only a metallurgist may {to}, and {self.name} is an {self.role}.")


LOCAL = User("(local)", "metallurgist")
"""Whoever reaches a server on loopback while the store has no accounts."""


def shell_user() -> User:
    """Whoever runs a command can open the database itself, so no role could hold them back."""
    try:
        name = getpass.getuser()
    except (KeyError, OSError):
        name = "unknown"
    return User(f"{name} (command line)", "metallurgist")
