"""Which failures are worth another try."""

from indexfeed.core.errors import OutageError, StoreError


def may_pass(error: object) -> bool:
    """Returns whether an error may pass, as an outage, a lock or a full disk does."""
    return isinstance(error, OutageError | StoreError)
