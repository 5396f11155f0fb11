"""Great Expectations suites, run on each batch merged with its history."""

from indexfeed.validation.verdicts import RuleResult, Severity, validate

__all__ = ["RuleResult", "Severity", "validate"]
