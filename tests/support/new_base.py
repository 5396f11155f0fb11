"""A made-up tariff whose series has a new base year, and a successor on that base."""

TARIFF = """
    name = "Made up"
    valid_from = 2023-01-01
    adjust_months = [1]
    [index.G]
    series = "our.old"
    window = "2022-10 for 2023-01"
    base = 100
    base_year = 2015
    [price.AP]
    unit = "ct/kWh"
    base = 10
    formula = "AP0 * G/G0"
    decimals = 2
"""
_VALUES = {
    ("our.old", 2015): {"2021-01": 96, "2022-10": 100, "2023-10": 130},
    ("our.old", 2021): {"2021-01": 50, "2023-10": 65, "2024-10": 70},
    ("our.new", 2021): {"2023-10": 65, "2024-10": 70},
}


def with_a_new_base(home):
    """The prices are 10.00 and 13.00. By the last window, that of 2025 would be 14.00."""
    entry = (
        '["our.{0}"]\nname = "Erdgas"\nfrequency = "month"\nunit = "index"\njump_percent = 100\n'
    )
    home.write("series.toml", entry.format("old") + entry.format("new"))
    rows = (f"{s},{m},{v},{y}" for (s, y), own in _VALUES.items() for m, v in own.items())
    assert home.load("\n".join(rows)).status == 0
    home.write("tariffs/t.toml", TARIFF)
    return home
