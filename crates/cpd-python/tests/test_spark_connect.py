"""Spark Connect, with its server on loopback. It has its own process, as a JVM has one context."""

import os
import subprocess
import sys

SCRIPT = """
import socket
import cpdkit.spark
from pyspark.sql import SparkSession

with socket.socket() as free:
    free.bind(("127.0.0.1", 0))
    port = free.getsockname()[1]
server = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.plugins", "org.apache.spark.sql.connect.SparkConnectPlugin")
    .config("spark.connect.grpc.binding.address", "127.0.0.1")
    .config("spark.connect.grpc.binding.port", port)
    .getOrCreate()
)
from pyspark.sql.connect.session import SparkSession as Remote
import os
os.environ["SPARK_CONNECT_MODE_ENABLED"] = "1"
spark = Remote.builder.remote(f"sc://127.0.0.1:{port}").create()
rows = [("a", t, float(t >= 20)) for t in range(40)]
found = cpdkit.spark.detect(spark.createDataFrame(rows, "id string, t long, x double"), "id", "t")
assert [(row["id"], row["time"]) for row in found.collect()] == [("a", 20)]
"""


def test_a_frame_with_no_timestamp(tmp_path):
    loopback = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "localhost"}
    environment = {**os.environ, **loopback, "PYSPARK_PYTHON": sys.executable}
    subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, cwd=tmp_path, check=True, timeout=600
    )
