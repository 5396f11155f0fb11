"""The errors of pricing, beside those of `indexfeed.errors`."""

from indexfeed.errors import InputError


class RunWaitsError(InputError):
    """The run that is needed lacks index values."""
