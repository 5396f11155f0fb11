"""Follows docs/tutorial.md as a reader would."""

import re
from pathlib import Path

from support.paths import ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
_BLOCKS = re.findall(r"(?s)(?:`([^`\s]+)`:\n\n)?```(\w+)\n(.*?)```", TUTORIAL)
[INSTALLATION] = (text for _, kind, text in _BLOCKS if kind == "sh")


def shows(output, shown):
    """Tells whether the output is the shown lines, of which a `…` stands for any number."""
    lines = (r"(.*\n)*" if line == "…" else re.escape(line) + " *\n" for line in shown.splitlines())
    return re.fullmatch("".join(lines), output) is not None


def follow(run, monkeypatch):
    """Saves each file and gives each command to `run`, which returns what it shows."""
    for name, kind, text in _BLOCKS:
        if kind == "console":
            for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", text):
                if command.startswith("cd "):
                    monkeypatch.chdir(command.removeprefix("cd "))
                else:
                    output = run(command)
                    assert shows(output, shown), f"$ {command}\n{output}\nThe tutorial:\n{shown}"
        elif kind != "sh":
            Path(name).write_text(text, encoding="utf-8")
    to_open = re.findall(r"Open\s`(\S+)`", TUTORIAL)
    assert [Path(name).is_file() for name in to_open] == [True, True]
    page = Path(to_open[-1]).read_text(encoding="utf-8")
    assert [text for text in ("Stadtwerke Musterstadt", "11,05", "13,15") if text not in page] == []
