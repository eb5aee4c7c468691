"""Rewrite the generated parts of the docs: parameters.md, and the tables of ledger.md from ledger.csv."""

from pathlib import Path

import pandas as pd

from kinweight.batch.published.ledger import count_kinds, count_statuses
from kinweight.cli.parameters import markdown_page

DOCS = Path(__file__).parent
MARK = "<!-- Generated from ledger.csv by docs/refresh.py. -->"


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    cells = [[f"{cell:z.4g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    return "\n".join("| " + " | ".join(row) + " |" for row in cells)


def main() -> None:
    (DOCS / "parameters.md").write_text(markdown_page(), encoding="utf-8")
    ledger, page = pd.read_csv(DOCS / "ledger.csv").round(6), DOCS / "ledger.md"
    parts = [page.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    parts += ["Published numbers and statements:", markdown(count_statuses(ledger))]
    parts += ["All rows:", markdown(count_kinds(ledger))]
    for reason, rows in ledger[ledger["status"] == "not reproduced"].groupby("reason", sort=False):
        parts += [f"**Not reproduced.** {reason}", markdown(rows.drop(columns=["status", "reason", "note"]))]
    page.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
