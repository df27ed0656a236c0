"""Rewrite the measured tables of the manual in place."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def put_table(page, name, rows):
    """Replace what stands between <!-- name --> and the next <!-- end -->. The first row is the header."""
    lines = [f"| {' | '.join(map(str, row))} |" for row in rows]
    table = "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])
    print(table, end="\n\n", flush=True)
    path = ROOT / "docs" / page
    text, found = re.subn(
        rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)",
        lambda m: f"{m[1]}{table}\n{m[2]}",
        path.read_text(encoding="utf-8"),
    )
    assert found == 1, f"{page} has no place for {name}"
    path.write_text(text, encoding="utf-8")
