"""Prints what a series costs on one core: alone, and as one group of a Spark job."""

import os
import sys
import tempfile
import time
from pathlib import Path

import cpdkit
import cpdkit.spark
import numpy as np
import pandas as pd
from pyspark.sql import SparkSession


def main() -> None:
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    spark = builder.config("spark.sql.shuffle.partitions", "4").getOrCreate()
    for count, rows in (4000, 100), (2000, 1000), (300, 10_000):
        steps = 3.0 * (np.arange(rows) >= rows // 2)
        values = np.random.default_rng(0).normal(size=(count, rows)) + steps
        ids, times = np.repeat(np.arange(count), rows), np.tile(np.arange(rows), count)
        long = pd.DataFrame({"id": ids, "t": times, "x": values.ravel()})
        start = time.perf_counter()
        cpdkit.detect_many(long, "id", "t", workers=1)
        alone = time.perf_counter() - start
        with tempfile.TemporaryDirectory() as folder:
            long.to_parquet(Path(folder) / "long.parquet")
            job = cpdkit.spark.detect(spark.read.parquet(folder), "id", "t")
            # The first run warms the JVM.
            job.count()
            start = time.perf_counter()
            job.write.format("noop").mode("overwrite").save()
            whole = time.perf_counter() - start
        print(
            f"{rows} rows: {1e3 * alone / count:.2f} ms alone, {1e3 * whole / count:.2f} ms on Spark"
        )


if __name__ == "__main__":
    main()
