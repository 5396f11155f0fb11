"""The clients of the four sources, set up from the `HEATPRICE_*` variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from indexfeed.errors import InputError
from indexfeed.sources.eex.client import EexClient, Subscription
from indexfeed.sources.genesis import client as genesis_client
from indexfeed.sources.genesis.client import GenesisClient, Login
from indexfeed.sources.smard import client as smard_client
from indexfeed.sources.smard.client import SmardClient
from indexfeed.sources.transport import Transport, checked_address
from indexfeed.sources.tvv import client as tvv_client
from indexfeed.sources.tvv.client import TvvClient


@dataclass(frozen=True)
class Access:
    """How sources are reached, wherever the caller got the variables. Raises InputError."""

    variables: Mapping[str, str] = field(repr=False)
    transport: Transport = field(default_factory=Transport)

    def get(self, name: str) -> str:
        return self.variables.get(f"HEATPRICE_{name}", "")

    def genesis(self) -> GenesisClient:
        if token := self.get("GENESIS_TOKEN").strip():
            login = Login(token)
        elif self.get("GENESIS_USERNAME") and self.get("GENESIS_PASSWORD"):
            password = self.get("GENESIS_PASSWORD").rstrip("\r\n")  # from a file of secrets
            login = Login(self.get("GENESIS_USERNAME").strip(), password)
        else:
            raise InputError(
                "GENESIS needs a login. Register at https://genesis.destatis.de (it is free) and"
                " set HEATPRICE_GENESIS_TOKEN, or import its downloads by hand."
            )
        url = self._address("GENESIS_URL") or genesis_client.DEFAULT_URL
        return GenesisClient(login, url, self.transport)

    def eex(self) -> EexClient:
        subscription = None
        if self._address("EEX_FILE_URL"):
            login = (self.get("EEX_USERNAME").strip(), self.get("EEX_PASSWORD").rstrip("\r\n"))
            subscription = Subscription(self.get("EEX_FILE_URL").strip(), *login)
        return EexClient(self._address("EEX_URL"), subscription, self.transport)

    def smard(self) -> SmardClient:
        return SmardClient(self._address("SMARD_URL") or smard_client.DEFAULT_URL, self.transport)

    def tvv(self) -> TvvClient:
        return TvvClient(self._address("TVV_URL") or tvv_client.DEFAULT_URL, self.transport)

    def _address(self, name: str) -> str:
        return checked_address(self.get(name), f"HEATPRICE_{name}") if self.get(name) else ""
