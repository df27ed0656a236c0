"""Rewrite the measured tables of the manual in place."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def as_table(rows):
    """The first row is the header."""
    lines = [f"| {' | '.join(map(str, row))} |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def put_table(page, name, rows):
    """Replace what stands between <!-- name --> and the next <!-- end -->."""
    put_text(ROOT / "docs" / page, name, as_table(rows))
    print(f"Rewrote the table {name} of docs/{page}.", flush=True)


def put_text(path, name, new):
    text, found = re.subn(
        rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)",
        lambda m: f"{m[1]}{new}\n{m[2]}",
        path.read_text(encoding="utf-8"),
    )
    assert found == 1, f"{path.name} has no place for {name}"
    path.write_text(text, encoding="utf-8")
