"""Costs real periods, in whole numbers on arrays. Seeded tests hold it to plain fractions.

    contracts_file → readings → (one_year) → parts → lines → costing → results, months

`job` drives that, one batch of whole contracts at a time, and `one_contract` makes a batch of one.
Figures are millionths, amounts are cents, and days are numbers.
"""
