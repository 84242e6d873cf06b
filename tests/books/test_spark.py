"""Against real PySpark, with two executor processes. Needs the spark extra and Java."""

import os
import shutil
import sys
from datetime import UTC, datetime

import polars as pl
import pytest
from doc_examples import blocks_of, run_doctest
from polars.testing import assert_frame_equal
from ways import ROOT

import rater

pyspark = pytest.importorskip("pyspark")
pytestmark = [
    pytest.mark.skipif(not shutil.which("java"), reason="needs Java"),
    pytest.mark.filterwarnings("ignore::rater.BookWarning", "ignore::FutureWarning"),
]


def test_as_a_local_run(tmp_path, write_manual, monkeypatch, marina):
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
        check_nested_and_related(spark, marina)
        check_the_guide()


def check_the_guide():
    """Run the guide's example, whose `getOrCreate` finds the session that is open."""
    page = ROOT / "docs/guides/spark.md"
    (example,) = (body for info, body in blocks_of(page) if info.startswith("pycon"))
    run_doctest(example, {}, page)


def check_nested_and_related(spark, marina):
    def to_spark(records):
        table = pl.DataFrame(records).to_arrow(compat_level=pl.CompatLevel.oldest())
        return spark.createDataFrame(table)

    def totals(book):
        rated = pl.DataFrame(marina.rate_spark(book).toArrow())
        return sorted(rated["policy_id", "risk", "total"].rows(), key=str)

    boat = {"boat_id": "B", "claim": [{"paid": 50}]}
    policies = [{"rate": 3, "boat": [boat]}, {"rate": 4, "boat": []}, {"rate": 5, "boat": [boat]}]
    assert totals(to_spark(policies)) == [
        (1, "boat", 20 + 30 + 5),
        (1, "claim", 3),
        (2, None, None),
        (3, "boat", 20 + 50 + 5),
        (3, "claim", 5),
    ]
    tables = {
        "policy": to_spark({"policy_id": ["1", " 2", "3"], "rate": [3, 4, 5]}),
        "boat": to_spark({"policy_id": [2, 1, 2, 4], "boat_id": list("ABCD")}),
    }
    assert totals(rater.Book(tables=tables)) == [
        ("1", "boat", 50),
        ("2", "boat", 40),
        ("2", "boat", 60),
        ("3", None, None),
        ("4", "boat", None),
    ]
