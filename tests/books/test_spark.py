"""Against real PySpark, with two executor processes. Needs the spark extra and Java."""

import os
import shutil
import sys
from datetime import UTC, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import rater

pyspark = pytest.importorskip("pyspark")
pytestmark = [
    pytest.mark.skipif(not shutil.which("java"), reason="needs Java"),
    pytest.mark.filterwarnings("ignore::rater.BookWarning", "ignore::FutureWarning"),
]


def test_as_a_local_run(tmp_path, write_manual, monkeypatch):
    from pyspark.sql import SparkSession

    monkeypatch.setenv("PYSPARK_PYTHON", sys.executable)
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    monkeypatch.setenv("SPARK_SCALA_VERSION", "2.13")
    # Three short-lived JVMs spend half their time on optimising code that they will not run again.
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
    # Workers keep their files under SPARK_HOME, so they get one of their own.
    for part in ("bin", "jars", "python"):
        (tmp_path / part).symlink_to(os.path.join(os.path.dirname(pyspark.__file__), part))
    (tmp_path / "RELEASE").touch()
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    folder = write_manual(
        "edition 1 extends example-personal-auto@2008-07 override define rate(cost) = 2 * cost"
    )
    manual = rater.load(folder)
    dated = rater.load("example-personal-auto")
    book = manual.sample(20_000).sample(fraction=1, shuffle=True, seed=1).with_row_index("n")
    book = book.with_columns(
        pl.col("n").cast(pl.Int64),
        policy_id=pl.when(pl.col("n") % 90 == 0)
        .then("\u202f" + pl.col("policy_id"))
        .when(pl.col("n") % 97 == 0)
        .then(pl.lit("NA"))
        .otherwise("policy_id"),
        territory=pl.when(pl.col("n") % 1000 == 1).then(pl.lit("99")).otherwise("territory"),
        total=pl.lit("kept"),
        loaded_at=pl.lit(datetime(2008, 6, 30, 20, 1, 2, 3, UTC)),
        local=pl.lit(datetime(2008, 6, 30, 20)),
        **{"Veh. No": pl.col("n") % 3},
    ).cast({"Veh. No": pl.Int64})
    shutil.rmtree(folder)  # so the executors can only have been sent it
    settings = {
        "spark.ui.enabled": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.sql.shuffle.partitions": "4",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.adaptive.enabled": "false",
    }
    builder = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings)
    with builder.getOrCreate() as spark:
        frame = spark.createDataFrame(book.to_arrow(compat_level=pl.CompatLevel.oldest()))
        frame = frame.withColumn("local", frame["local"].cast("timestamp_ntz"))
        for tested, options in ((manual, {}), (dated, {"by_date": "effective_date"})):
            rated = pl.DataFrame(tested.rate_spark(frame, **options).toArrow()).sort("n")
            rated = rated.with_columns(pl.col("loaded_at").dt.convert_time_zone("UTC"))
            assert_frame_equal(rated, tested.rate(book, **options))
            assert 0 < rated["total"].null_count() < 200
        shouting = manual.rate_spark(frame.withColumnRenamed("total", "Total").limit(5))
        assert shouting.select("Total_input", "total").first()[0] == "kept"
