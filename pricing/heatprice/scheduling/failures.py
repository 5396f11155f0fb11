"""Which failures are worth another try."""

from indexfeed.errors import OutageError, StoreError


def may_pass(error: object) -> bool:
    """An outage ends, a lock is released and a disk is cleared. A refusal or a bad file stays."""
    return isinstance(error, OutageError | StoreError)
