"""The errors of pricing, beside those of `indexfeed.core.errors`."""

from indexfeed.core.errors import InputError


class RunWaitsError(InputError):
    """The run that is needed lacks index values."""
