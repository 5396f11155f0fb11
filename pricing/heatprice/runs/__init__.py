"""Price runs: one tariff on one date, with its inputs and every step."""
