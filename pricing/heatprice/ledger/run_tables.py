"""The tables that hold runs.

A released column is never renamed, retyped or dropped without a new format version.
"""

import pyarrow as pa

from heatprice.tariffs.clauses import MAX_PRICE_PLACES
from indexfeed.core.exact import MAX_WHOLE_DIGITS
from indexfeed.store import Table
from indexfeed.store.tables import DAY, MOMENT, TEXT, VALUE, WHOLE

MONEY = pa.decimal128(MAX_WHOLE_DIGITS + MAX_PRICE_PLACES + 2, MAX_PRICE_PLACES)
TEXTS = pa.list_(TEXT)

TARIFF_TEXTS = Table.of("tariff_texts", tariff_sha256=TEXT, text=TEXT)

# The last row of a tariff and date is its newest run. When an edit is undone, the earlier run
# gets a second row here, with the tariff text of that moment, and none in the other tables.
RUNS = Table.of(
    "runs",
    run_id=TEXT,
    tariff=TEXT,
    valid_from=DAY,
    name=TEXT,
    file=TEXT,
    tariff_sha256=TEXT,
    reason=TEXT,
    vat_percent=VALUE,
    vat_working=TEXT,
    workings=TEXTS,
    flags=TEXTS,
    flag_notes=TEXTS,
    computed_at=MOMENT,
    heatprice_version=TEXT,
    flag_ids=TEXTS,
)

# A price's steps follow from `formula` and `operands`, and are not stored.
RUN_PRICES = Table.of(
    "run_prices",
    run_id=TEXT,
    part=WHOLE,
    contract=TEXT,
    contract_start=DAY,
    price=TEXT,
    band=WHOLE,
    name=TEXT,
    unit=TEXT,
    up_to_kw=VALUE,
    adjustment=DAY,
    formula_net=MONEY,
    net=MONEY,
    gross=MONEY,
    workings=TEXTS,
    flag_notes=TEXTS,
    taken_from=TEXT,
    flag_ids=TEXTS,
    formula=TEXT,
    operands=TEXT,
    charged_why=TEXT,
    approved_for=DAY,
    vat_percent=TEXT,
    places=WHOLE,
    gross_places=WHOLE,
    # For bands that go by anything but kW.
    bands_by=TEXT,
    up_to=VALUE,
)

# This table and the next two are shared: their rows are stored once, under a hash of them, however
# many runs use them. A working's id is its `inputs_id`, followed by one or two `steps_id`s.
INDEX_INPUTS = Table.of(
    "index_inputs",
    inputs_id=TEXT,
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

# `exact` and each argument is a decimal, with the places that it was rounded to, or a fraction.
STEPS = Table.of(
    "steps",
    steps_id=TEXT,
    kind=TEXT,
    label=TEXT,
    exact=TEXT,
    function=TEXT,
    signs=TEXT,
    arguments=TEXTS,
    closed_days=pa.list_(DAY),
    base_year=WHOLE,
    old_base_year=WHOLE,
    link_basis=TEXT,
    approved_for=DAY,
)

FLAGS = Table.of(
    "flags",
    flag_id=TEXT,
    kind=TEXT,
    series=TEXT,
    periods=TEXTS,
    use=TEXT,
    stands_for=TEXT,
    carried_from=TEXT,
    base_year=WHOLE,
    appeared_on=DAY,
    older_base_year=WHOLE,
    remedy=TEXT,
    figures=pa.list_(WHOLE),
)

# A run stands from its `decisive` approval on. In format 1 that is empty, and each one was.
APPROVALS = Table.of(
    "approvals",
    run_id=TEXT,
    tariff=TEXT,
    valid_from=DAY,
    approved_by=TEXT,
    reason=TEXT,
    accepted_flags=TEXTS,
    approved_at=MOMENT,
    decisive=pa.bool_(),
    # What a decisive approval was issued with. An open end is the last day that there is. Both
    # are empty in older rows, whose issued billing files tell.
    ends_before=DAY,
    predecessor=TEXT,
    # These too are empty in older rows. `accepted_doubts` holds the doubts' keys.
    account=TEXT,
    required=WHOLE,
    accepted_doubts=TEXTS,
    automatic=pa.bool_(),
    customer_reason=TEXT,
    new_issue=TEXT,  # where it is for a new issue of the run's documents: a hash of their text
)

# Earlier approvals of a draft no longer count.
REJECTIONS = Table.of(
    "rejections",
    run_id=TEXT,
    tariff=TEXT,
    valid_from=DAY,
    rejected_by=TEXT,
    reason=TEXT,
    rejected_at=MOMENT,
    account=TEXT,
)

# The documents of an approved run, from its date or from a VAT change. Their bytes are in issued/.
ISSUES = Table.of(
    "issues",
    issue_id=TEXT,
    tariff=TEXT,
    valid_from=DAY,
    run_id=TEXT,
    approved_at=MOMENT,
    starts_on=DAY,
    vat_percent=VALUE,
    replaces=TEXT,
    origin=TEXT,
    letter_owed=pa.bool_(),
    files=TEXTS,
    sha256s=TEXTS,
    issued_at=MOMENT,
    compares=pa.bool_(),  # whether customers are shown the previous prices; empty in older rows
)

# Every earlier row of `former_id` belongs to `tariff`.
RENAMINGS = Table.of(
    "renamings", former_id=TEXT, tariff=TEXT, renamed_by=TEXT, renamed_at=MOMENT, account=TEXT
)

# From this moment the date has no draft, until it is run again. With `revoked_by` it has no
# approval either.
DISCARDS = Table.of(
    "discards",
    run_id=TEXT,
    tariff=TEXT,
    valid_from=DAY,
    reason=TEXT,
    discarded_at=MOMENT,
    revoked_by=TEXT,
    account=TEXT,
)

# The decisions that a repair could not restore. Runs have doubts by them. With `lost_run`, a row is
# of an approval. Else values stored by `known_by` may have been withdrawn, corrected or misjudged:
# those of one file and series, or, where not even that is known, any.
LOST_DECISIONS = Table.of(
    "lost_decisions",
    repaired_at=MOMENT,
    tariff=TEXT,
    valid_from=DAY,
    lost_run=TEXT,
    series=TEXT,
    raw_sha256=TEXT,
    known_by=MOMENT,
)

# Only format 1 wrote these two tables and the columns `flag_notes`, all of them in English.
_STEP = {"step": WHOLE, "kind": TEXT, "label": TEXT, "working": TEXT, "exact": TEXT, "note": TEXT}
PRICE_STEPS = Table.of("price_steps", run_id=TEXT, part=WHOLE, **_STEP)
INDEX_STEPS = Table.of("index_steps", working_id=TEXT, subject=TEXT, adjustment=DAY, **_STEP)

TIMES = {
    RUNS: "computed_at",
    APPROVALS: "approved_at",
    REJECTIONS: "rejected_at",
    DISCARDS: "discarded_at",
    ISSUES: "issued_at",
    RENAMINGS: "renamed_at",
}
"""The tables whose rows belong to a tariff, each with the column that dates them."""

SHARED_TABLES = (TARIFF_TEXTS, INDEX_INPUTS, STEPS, FLAGS)
RUN_TABLES = (*SHARED_TABLES, *TIMES, RUN_PRICES, PRICE_STEPS, INDEX_STEPS)
