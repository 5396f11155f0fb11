"""Great Expectations suites, run on each batch merged with its history."""

from indexfeed.validation.verdicts import Severity, Verdict, validate

__all__ = ["Severity", "Verdict", "validate"]
