"""What each series is: the built-in catalogue, overlaid by a workspace's `series.toml`."""

from indexfeed.catalogue.loading import Catalogue, load_catalogue
from indexfeed.catalogue.series import DownloadPage, GenesisCodes, Series

__all__ = ["Catalogue", "DownloadPage", "GenesisCodes", "Series", "load_catalogue"]
