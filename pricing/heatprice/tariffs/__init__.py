"""The tariff language: files, formulas, windows and adjustment dates."""
