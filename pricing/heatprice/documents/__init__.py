"""What a customer reads, in German, and what a billing system loads.

A `Dossier` holds all that is known about one stored run. `sheet`, `working` and `letter` turn it
into `blocks`, which `pdf` and `html` set without knowing anything of prices.
"""
