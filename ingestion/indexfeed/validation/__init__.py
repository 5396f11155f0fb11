"""The Great Expectations suite, run on each batch merged with its history."""

from indexfeed.catalogue.expectations import Severity
from indexfeed.validation.verdicts import RuleResult, validate

__all__ = ["RuleResult", "Severity", "validate"]
