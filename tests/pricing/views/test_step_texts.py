"""The quick way to the texts of `run_steps` gives what the steps themselves do."""

from heatprice.runs.reading import read_price
from heatprice.runs.tables import RUN_PRICES
from heatprice.views.step_texts import packed, price_texts

ODD = """
    name = "Made up"
    valid_from = 2024-01-01
    adjust_months = [1]
    index.B = { series = "law.behg_price", window = "2024-01 for 2024-01" }
    price.A = { unit = "ct/kWh", formula = "B", decimals = 0, gross_decimals = 6 }
    price.C = { unit = "ct/kWh", formula = "max(cut(B / 7, 3), ceil(A / 8), 1.50)", decimals = 6 }
    price.D = { unit = "ct/kWh", formula = "-(B - 50) * 2", decimals = 2 }
    price.E = { unit = "ct/kWh", formula = "3", decimals = 2 }
    price.F = { unit = "ct/kWh", formula = "0 * B", decimals = 6 }
"""


def test_each_prices_texts_are_those_of_its_steps(made_up):
    made_up.write("tariffs/odd.toml", ODD)
    made_up.ok("run", "odd")
    prices = made_up.state().snapshot.arrow(RUN_PRICES)
    expected = [packed(read_price(row).steps) for row in prices.to_pylist()]
    assert [tuple(row.values())[2:] for row in price_texts(prices).to_pylist()] == expected
