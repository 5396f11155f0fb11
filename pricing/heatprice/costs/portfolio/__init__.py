"""Costs many contracts at once, in whole numbers on arrays. Seeded tests hold it to `contract`.

    contracts_file → ordering → readings → (one_year) → parts → lines → costing → results, months

`job` drives that, one batch of whole contracts at a time. Figures are millionths, amounts are
cents, and days are numbers.
"""
