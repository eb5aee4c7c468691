"""Write a table as CSV."""

from pathlib import Path

import pandas as pd

_LONG = 20_000
_FORMULA_STARTS = tuple("=+-@\t\r")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A user's text stays text when a spreadsheet opens the file."""
    texts = {
        name: _as_text(table[name])
        for name in table.columns.difference(table.select_dtypes("number").columns)
    }
    table = table.assign(**texts)
    if len(table) < _LONG or not _written_quickly(table, path):
        table.to_csv(path, index=False)


def _as_text(column: "pd.Series[str]") -> "pd.Series[str]":
    positions, values = pd.factorize(column)
    words = [
        f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else str(value)
        for value in values
    ]
    return pd.Series(pd.array([*words, None], dtype="string").take(positions), column.index)


def _written_quickly(table: pd.DataFrame, path: Path) -> bool:
    """pyarrow writes several times as fast as pandas, but would put every word in quotes if any needs them."""
    import pyarrow as pa
    from pyarrow import compute, csv

    def as_pandas_would(column: pa.ChunkedArray) -> pa.ChunkedArray:
        if not pa.types.is_floating(column.type):
            return column
        # Without its point, a column of whole values would be read back as integers.
        text = column.cast(pa.string())
        whole = compute.ascii_is_decimal(compute.ascii_ltrim(text, "-"))
        return compute.if_else(whole, compute.binary_join_element_wise(text, "0", "."), text)

    options = csv.WriteOptions(include_header=False, quoting_style="none")
    table.head(0).to_csv(path, index=False, lineterminator="\n")
    with path.open("ab") as file:
        try:
            # In pieces, since the text of millions of rows takes several times their memory.
            for rows in pa.Table.from_pandas(table, preserve_index=False).to_batches(max_chunksize=500_000):
                csv.write_csv(
                    pa.table(list(map(as_pandas_would, rows.columns)), names=rows.schema.names), file, options
                )
        except pa.ArrowInvalid:
            return False
    return True
