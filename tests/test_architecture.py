import ast
import re
from collections import Counter

import pytest

from support.paths import ROOT

ENGINE = [*ROOT.glob("ingestion/**/*.py"), *ROOT.glob("pricing/**/*.py")]
AIRFLOW = ("airflow", "dags", "plugins", "heatprice_airflow")
PURE = [
    "ingestion/indexfeed/catalogue/chaining.py",
    *(f"pricing/heatprice/tariffs/{name}.py" for name in ("formula", "evaluation", "windows")),
    *(f"pricing/heatprice/calculation/{name}.py" for name in ("calculator", "indices", "filling")),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("ingestion", {"heatprice", *AIRFLOW}),
        ("pricing", {*AIRFLOW}),
        ("dags", {"indexfeed"}),
        ("plugins", {"indexfeed", "dags", "heatprice_dags"}),
    ],
)
def test_imports_run_one_way(folder, forbidden):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    wrong = [(p, name) for p in paths for name in imports(p) if name.split(".")[0] in forbidden]
    assert wrong == []


def test_only_the_page_imports_fastapi():
    users = [p for p in ENGINE if any(n.startswith(("fastapi", "starlette")) for n in imports(p))]
    assert {path.parent.name for path in users} == {"web"}


@pytest.mark.parametrize("path", PURE)
def test_the_calculation_does_no_io(path):
    impure = ("os", "pathlib", "time", "requests", "duckdb", "pyarrow", "indexfeed.store")
    assert [name for name in imports(ROOT / path) if name.startswith(impure)] == []


def test_only_the_two_interfaces_read_the_clock_or_the_environment():
    reads = re.compile(r"datetime\.now\(|date\.today\(|os\.environ|getenv")
    readers = [p for p in ENGINE if reads.search(p.read_text(encoding="utf-8"))]
    assert {path.relative_to(ROOT).parts[2] for path in readers} == {"cli", "api"}


def test_no_supplier_is_named_in_the_engine():
    supplier = re.compile(r"\bswu\b|l(ü|ue)denscheid|l(ü|ue)nen|wesel|dreckwege", re.IGNORECASE)
    engine = [*ENGINE, *ROOT.glob("ingestion/**/*.toml"), *ROOT.glob("dags/*.py")]
    engine += [*ROOT.glob("plugins/**/*.py"), *ROOT.glob("pricing/heatprice/web/templates/*")]
    assert [p for p in engine if supplier.search(p.read_text(encoding="utf-8"))] == []


def test_no_class_name_exists_twice():
    texts = (path.read_text(encoding="utf-8") for path in ENGINE)
    names = Counter(name for text in texts for name in re.findall(r"(?m)^class ([A-Z]\w*)", text))
    assert [name for name, count in names.items() if count > 1] == []
