"""The loopback rule that both servers follow."""

import ipaddress
from urllib.parse import urlsplit

from adaptation import InputError
from app.access.accounts import Accounts

LOOPBACK = "127.0.0.1"


def is_loopback(host: str) -> bool:
    """Judged by the spelling alone. Names are not looked up, since whoever owns one can point it anywhere."""
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def check_bind_address(host: str, accounts: Accounts) -> None:
    """Refuse to listen beyond this machine until the store has accounts."""
    if not is_loopback(host) and not accounts.exist():
        raise InputError(
            f"--host {host}: with no accounts, anyone who reached this address could change the model. "
            "Add one with `bof account add NAME --role metallurgist --db ...`, or leave --host out."
        )


def is_local_request(host: str | None, origin: str | None = None, forwarded: str | None = None) -> bool:
    """Whether a request with these Host, Origin and X-Forwarded-For headers may use a store that has no accounts.

    A web page open in the user's browser can reach loopback too, under its own Host or from its own Origin, and a
    proxy brings the whole network there.
    """
    try:
        address = urlsplit(f"//{host or ''}")
        from_own_page = origin is None or urlsplit(origin).netloc == address.netloc
        return is_loopback(address.hostname or "") and address.netloc == host and from_own_page and not forwarded
    except ValueError:
        return False
