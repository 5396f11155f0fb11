"""What a customer reads, in German, and what a billing system loads.

A `DocumentContext` holds all that is known about one stored run. `sheet`, `calculation` and
`letter` turn it into blocks, which are set as PDF or HTML without any knowledge of prices.
"""
