"""What the server that has checked the login tells the page about a request."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import quote, urlsplit

from fastapi import Request

from heatprice.core.accounts import airflow_account
from heatprice.ledger.workspace import WorkspaceFolder


@dataclass(frozen=True)
class User:
    """One of Airflow's users, and what they may do."""

    login: str | None
    """None in an Airflow without logins. Nothing is recorded without a name."""
    id: str
    edits_values: bool
    """Whether they may store and withdraw values, and download the files that brought them."""
    answers: bool
    """Whether they may answer Airflow's questions."""
    readable: Callable[[Collection[str]], Collection[str]]
    """Returns those of some tariffs that they may see."""
    edits: Callable[[str], bool]
    """Tells whether they may decide on a tariff's drafts, and see its contracts' prices."""

    def decides(self, tariff: str) -> bool:
        return bool(self.login) and self.answers and self.edits(tariff)

    @property
    def account(self) -> str:
        """The account as Airflow's question records it, so that one person counts once."""
        return airflow_account(self.id)


@dataclass(frozen=True)
class Visit:
    """What the server knows of a request: the workspace, the time, the addresses and the user."""

    open_workspace: Callable[[], WorkspaceFolder]
    now: datetime
    root: str
    """The page's own path."""
    airflow: str
    """The path of Airflow's UI."""
    user: User
    on_change: Callable[[], None] = lambda: None
    """Called once, before the reply, if the request has changed the store or a tariff."""

    @property
    def editor(self) -> str:
        """The user's login, if they may store values."""
        return (self.user.edits_values and self.user.login) or ""


def way_back(request: Request, root: str) -> str:
    """Returns the address to open after a login: the one asked for, or the page of a lost form."""
    if request.method == "GET":
        path, query = quote(request.scope["path"]), request.url.query
    else:
        _, _, path, query, _ = urlsplit(request.headers.get("Referer", ""))
    if not path.startswith(f"{root}/"):
        return f"{root}/"
    return f"{path}?{query}" if query else path
