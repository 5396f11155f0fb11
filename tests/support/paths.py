import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
MADE_UP_VALUES = ROOT / "pricing" / "heatprice" / "examples" / "made-up-values.csv"
REAL_DATA = Path(os.environ.get("HEATPRICE_TEST_DATA", ROOT.parent / "shared" / "data"))


def real(name):
    """A publisher's own file. These are not ours to commit, so they may be absent."""
    if not REAL_DATA.is_dir():
        pytest.skip(f"needs the publishers' real files in {REAL_DATA} (HEATPRICE_TEST_DATA)")
    return REAL_DATA / name
