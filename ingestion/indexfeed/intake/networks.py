"""A download of the platform on its way into the store: its day, and whether it is new."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from indexfeed.catalogue.networks import PLATFORM, Network
from indexfeed.core.caller import option
from indexfeed.core.errors import InputError
from indexfeed.sources.reading import FileContents
from indexfeed.store import Row, Snapshot
from indexfeed.store.network_tables import PlatformDownload, read_downloads, read_networks


class NetworksOutcome(NamedTuple):
    networks: Sequence[Network]
    day: date
    is_day_guessed: bool
    """Neither the user nor the file has named it."""
    is_new: bool
    larger: PlatformDownload | None
    """The download before it, if that has more than twice its rows."""

    def delivery(self) -> Row:
        """Returns the columns of `deliveries` that describe this download."""
        days = sorted(str(each.price_date) for each in self.networks if each.price_date)
        count = len(self.networks)
        return {
            "series": PLATFORM,
            "first_period": days[0] if days else None,
            "last_period": days[-1] if days else None,
            "published_on": self.day,
            "accepted": True,
            "new": count if self.is_new else 0,
            "revised": 0,
            "unchanged": 0 if self.is_new else count,
            "passed_over": 0,
        }


def networks_outcome(
    reading: FileContents, sha256: str, snapshot: Snapshot, given_day: date | None, today: date
) -> NetworksOutcome:
    if given_day and given_day > today:
        given = option("valid-from", str(given_day))
        raise InputError(f"{given} is after today. Give the download's day.")
    networks, downloads = reading.networks, read_downloads(snapshot)
    same = next((download for download in downloads if download.raw_sha256 == sha256), None)
    named = (given_day, same and same.day, reading.published_on)
    stated = next((day for day in named if day and day <= today), None)
    # Suppliers also report prices that start later.
    begun = (n.price_date for n in networks if n.price_date and n.price_date <= today)
    day = stated or max(begun, default=today)
    before = [download for download in downloads if download.day <= day and download is not same]
    larger = before[-1] if before and before[-1].rows > 2 * len(networks) else None
    is_new = not same or read_networks(snapshot, sha256) != networks
    return NetworksOutcome(networks, day, not stated, is_new, larger)
