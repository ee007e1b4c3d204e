"""Writes a million rows by ten to the path given, in the form that its name says."""

import sys
from pathlib import Path

import numpy as np
import polars as pl

ROWS = 1_000_000


def main(path: Path) -> None:
    random = np.random.default_rng(0)
    values = random.normal(size=(ROWS, 10))
    if path.stem == "missing":
        values[random.random(values.shape) < 0.01] = np.nan
    table = pl.DataFrame(values, list("abcdefghij"), orient="row").fill_nan(None)
    if path.stem == "dates":
        times = np.datetime64("2024-01-01", "ms") + np.arange(ROWS) * np.timedelta64(1, "s")
        table.insert_column(0, pl.Series("time", times))
    if path.suffix == ".parquet":
        table.write_parquet(path)
    else:
        table.write_csv(
            path,
            float_precision=6,
            datetime_format="%Y-%m-%d %H:%M:%S",
            quote_style="always" if path.stem == "quotes" else "necessary",
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
