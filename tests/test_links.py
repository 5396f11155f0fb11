"""Every link in the manual holds, and so does every page that the source names."""

import re
from collections import Counter

from support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
FOLDERS = ("ingestion", "pricing", "plugins", "dags", "scripts", "benchmarks", "tests", ".ci")
FILES = [
    path
    for pattern in ("*", "data/*.toml", "data/tariffs/*", *(f"{each}/**/*" for each in FOLDERS))
    for path in ROOT.glob(pattern)
    if path.is_file() and path.suffix != ".pyc"
]


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    names = Counter(re.sub(r"[^\w -]|[₀-₉²³]", "", h.lower()).replace(" ", "-") for h in headings)
    return {f"{name}-{n}" if n else name for name, count in names.items() for n in range(count)}


def holds(folder, target):
    name, _, anchor = target.partition("#")
    return (folder / name).exists() and (not anchor or anchor in anchors(folder / name))


def links(page):
    """A page's links within the project, each with its file's name."""
    targets = re.findall(r"\]\((?!https?:|mailto:)([^)\s]+)\)", prose(page))
    return [page.name + each if each.startswith("#") else each for each in targets]


def broken_links(page):
    return [target for target in links(page) if not holds(page.parent, target)]


def test_every_link_and_anchor_holds():
    assert [(page.name, target) for page in PAGES for target in broken_links(page)] == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "a.md"
    text = "## `CO₂` costs, in all\n```sh\n# x\n```\n[a](#co-costs-in-all) [b](#x) [c](b.md)"
    page.write_text(text, encoding="utf-8")
    assert broken_links(page) == ["a.md#x", "b.md"]


def test_the_readme_lists_every_page():
    table = prose(PAGES[0]).partition("## Documentation")[2]
    assert [page for page in PAGES[1:] if f"]({page.relative_to(ROOT)})" not in table] == []


def test_every_page_that_a_file_names_exists():
    named = {
        (path.name, target.decode())
        for path in FILES
        for target in re.findall(rb"\bdocs/[a-z/-]+\.md(?:#[\w-]+)?", path.read_bytes())
    }
    assert named
    assert [each for each in named if not holds(ROOT, each[1])] == []


def test_every_module_that_the_architecture_names_exists():
    text = prose(ROOT / "docs/developers/architecture.md")
    files = "".join(f"{path}\n" for path in FILES)
    assert [name for name in re.findall(r"`(\S+\.py)`", text) if f"/{name}\n" not in files] == []
