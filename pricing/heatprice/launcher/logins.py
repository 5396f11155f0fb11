"""The people who may log in to an Airflow of ours, with its simple auth manager."""

import json
import re
import secrets
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from indexfeed.core.errors import InputError, quoted
from indexfeed.core.files import replacing, writing_to

ADMIN = "admin"
USERS = "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS"
_ROLES = ("viewer", "user", "op", "admin")


@dataclass(frozen=True)
class Logins:
    """The roles and passwords in Airflow's folder, which only its owner may read."""

    folder: Path

    @property
    def password_file(self) -> Path:
        return self.folder / "passwords.json"

    def add(self, login: str) -> str:
        """Adds NAME or NAME:ROLE, or changes that name's role. Returns the name."""
        name, _, role = login.partition(":")
        role, roles = role.lower() or "user", self._roles()
        if not re.fullmatch(r"\w[\w.@-]*", name):
            raise InputError(f"{quoted(name)}: give a login of letters, digits and ._@-")
        if role not in _ROLES:
            raise InputError(f"{quoted(role)} is no role. There are: {', '.join(_ROLES)}.")
        for other in {ADMIN, *roles} - {name}:
            if other.casefold() == name.casefold():  # their approvals would count as one person's
                raise InputError(f"There is a login {other} already. Choose another name.")
        with writing_to(self.folder):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.password(name)
        write_private(self.folder / "roles.json", roles | {name: role})
        return name

    def remove(self, name: str) -> None:
        roles, passwords = self._roles(), read_private(self.password_file)
        if name not in roles:
            added = ", ".join(roles) or "none"
            raise InputError(f"{quoted(name)} is no login that was added. Those are: {added}.")
        del roles[name]
        passwords.pop(name, None)
        write_private(self.password_file, passwords)
        write_private(self.folder / "roles.json", roles)

    def password(self, name: str) -> str:
        """Returns a login's password, which is made at the first call."""
        return topped_up(self.password_file, {name: secrets.token_hex(10)})[name]

    def hint(self, name: str) -> str:
        """Returns how to log in. Only a terminal is shown the password, since a log is kept."""
        if sys.stdout.isatty():
            return f"Log in as {name}, with the password {self.password(name)}"
        return f"Log in as {name}, with the password in {self.password_file}"

    def users(self, environment: Mapping[str, str]) -> str:
        """Returns the value for `USERS`: the logins of that variable, and those that were added.

        Each is given its password here. Airflow would write one that it makes into its log.
        """
        given = (login.strip().partition(":") for login in environment[USERS].split(","))
        roles = {name: role for name, _, role in given if name} | self._roles()
        for name in roles:
            self.password(name)
        return ",".join(f"{name}:{role}" for name, role in roles.items())

    def _roles(self) -> dict[str, str]:
        return read_private(self.folder / "roles.json")


def read_private(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes())) if path.exists() else {}
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"{path}: cannot be read. Restore it, or delete it for a new one."
        ) from None


def write_private(path: Path, values: Mapping[str, str]) -> None:
    with replacing(path, private=True) as aside:
        aside.write_text(json.dumps(values, indent=2))


def topped_up(path: Path, fresh: dict[str, str]) -> dict[str, str]:
    """Returns the secrets in a file that only its owner may read, and adds those that it lacks."""
    kept = read_private(path)
    if fresh.keys() - kept.keys():
        write_private(path, fresh | kept)
    return fresh | kept
