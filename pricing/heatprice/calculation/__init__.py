"""The pure engine: a tariff's prices on one date with every step, and why they moved."""
