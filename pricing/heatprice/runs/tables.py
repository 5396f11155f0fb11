"""The tables that hold runs.

A released column is never renamed, retyped or dropped without a new format version.
"""

import pyarrow as pa

from heatprice.tariffs.clauses import MAX_PRICE_PLACES
from indexfeed.exact import MAX_WHOLE_DIGITS
from indexfeed.store import Table
from indexfeed.store.tables import DAY, MOMENT, TEXT, VALUE, WHOLE

MONEY = pa.decimal128(MAX_WHOLE_DIGITS + MAX_PRICE_PLACES + 2, MAX_PRICE_PLACES)
STEP_PLACES = 12
STEP_VALUE = pa.decimal128(38, STEP_PLACES)

TARIFF_TEXTS = Table.of("tariff_texts", tariff_sha256=TEXT, text=TEXT)

# The last row of a tariff and date is its newest run. When an edit is undone, the earlier run
# gets a second row here, and none in the other tables.
RUNS = Table.of(
    "runs",
    run_id=TEXT,
    tariff=TEXT,
    valid_from=DAY,
    name=TEXT,
    file=TEXT,
    tariff_sha256=TEXT,
    vat_percent=VALUE,
    flags=pa.list_(TEXT),
    flag_notes=pa.list_(TEXT),
    computed_at=MOMENT,
    heatprice_version=TEXT,
)

RUN_PRICES = Table.of(
    "run_prices",
    run_id=TEXT,
    price=TEXT,
    band=WHOLE,
    name=TEXT,
    unit=TEXT,
    up_to_kw=VALUE,
    adjustment=DAY,
    formula_net=MONEY,
    net=MONEY,
    gross=MONEY,
    decimals=WHOLE,
    gross_decimals=WHOLE,
)

# `part` numbers a run's index workings, then its prices, from 1. The VAT rate is part 0.
RUN_INPUTS = Table.of(
    "run_inputs",
    run_id=TEXT,
    part=WHOLE,
    subject=TEXT,
    adjustment=DAY,
    name=TEXT,
    use=TEXT,
    month=DAY,
    series=TEXT,
    period=TEXT,
    base_year=WHOLE,
    value=VALUE,
    decimals=WHOLE,
    quality=TEXT,
    source=TEXT,
    known_at=MOMENT,
    raw_sha256=TEXT,
)

RUN_STEPS = Table.of(
    "run_steps",
    run_id=TEXT,
    part=WHOLE,
    step=WHOLE,
    subject=TEXT,
    band=WHOLE,
    adjustment=DAY,
    kind=TEXT,
    label=TEXT,
    working=TEXT,
    value=STEP_VALUE,
    exact=TEXT,
    note=TEXT,
)

RUN_TABLES = (TARIFF_TEXTS, RUNS, RUN_PRICES, RUN_INPUTS, RUN_STEPS)
