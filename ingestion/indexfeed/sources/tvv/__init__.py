"""TV-V: the pay tables of the utilities' collective agreement."""

FAMILY = "tvv"
STEPS = range(1, 7)
SERIES = frozenset(
    f"{FAMILY}.{kind}_eg{group}_step{step}"
    for kind in ("hourly", "monthly")
    for group in range(1, 16)
    for step in STEPS
)
