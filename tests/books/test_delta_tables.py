"""Delta Lake tables whose files are not just their rows, which the `deltalake` package reads."""

import json
import struct
import zlib
from datetime import UTC, datetime
from uuid import UUID

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from clean_book import totals
from workers_comp import rate

import rater
from rater.books.read import source

deltalake = pytest.importorskip("deltalake")
pytestmark = pytest.mark.filterwarnings("error::rater.BookWarning")


def clean_log(table):
    """Make a checkpoint, and delete the commits before it."""
    deltalake.DeltaTable(table).create_checkpoint()
    for commit in sorted(table.glob("_delta_log/*.json"))[:-1]:
        commit.unlink()


def handmade(table, columns, fields, feature, configuration, **added):
    """Write a table of one file that needs a feature. A field is a name, a type and metadata."""
    (table / "_delta_log").mkdir()
    path = table / "a.parquet"
    pq.write_table(
        pa.table(columns), path, use_deprecated_int96_timestamps=True, store_schema=False
    )
    described = [
        {"name": name, "type": kind, "nullable": True, "metadata": metadata}
        for name, kind, metadata in fields
    ]
    metadata = {
        "id": "book",
        "format": {"provider": "parquet", "options": {}},
        "schemaString": json.dumps({"type": "struct", "fields": described}),
        "partitionColumns": [],
        "configuration": configuration,
    }
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7}
    protocol |= {"readerFeatures": [feature], "writerFeatures": [feature]}
    added |= {"path": path.name, "size": path.stat().st_size, "partitionValues": {}}
    added |= {"modificationTime": 0, "dataChange": True}
    added["stats"] = json.dumps({"numRecords": len(pa.table(columns))})
    actions = [{"protocol": protocol}, {"metaData": metadata}, {"add": added}]
    (table / "_delta_log" / f"{0:020}.json").write_text("\n".join(map(json.dumps, actions)))


def test_a_cleaned_log(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BATCH_ROWS", 1)
    for payroll, code, mode in (
        (1, "1", "error"),
        (400, "0042", "overwrite"),
        (800, "7", "append"),
    ):
        rows = pa.table({"payroll": [payroll], "class_code": [code]})
        deltalake.write_deltalake(tmp_path, rows, mode=mode, partition_by=["class_code"])
    clean_log(tmp_path)
    assert sorted(totals(rate(tmp_path))) == ["20.00", "72.00"]  # 4 x 5, and 8 x 9
    with pytest.raises(rater.BookError, match="only a part of it"):
        rate(f"{tmp_path}/*/*.parquet")
    deltalake.DeltaTable(tmp_path).delete()
    assert rate(tmp_path).is_empty()


def test_a_log_with_a_gap(tmp_path):
    for _ in range(3):
        deltalake.write_deltalake(tmp_path, pa.table({"payroll": [400]}), mode="append")
    (tmp_path / "_delta_log" / f"{1:020}.json").unlink()
    with pytest.raises(rater.BookError, match="is a table of Delta Lake"):
        rate(tmp_path)


def test_column_mapping(tmp_path):
    def stored_as(name, number):
        return {"delta.columnMapping.physicalName": name, "delta.columnMapping.id": number}

    far = datetime(9999, 12, 31, tzinfo=UTC)
    # The column that was once called payroll has been dropped, and another has taken its name.
    columns = {"payroll": [1], "col-2": [800], "col-3": [far]}
    fields = [("payroll", "long", stored_as("col-2", 2))]
    fields.append(("until", "timestamp", stored_as("col-3", 3)))
    settings = {"delta.columnMapping.mode": "name", "delta.columnMapping.maxColumnId": "3"}
    handmade(tmp_path, columns, fields, "columnMapping", settings)
    rated = rate(tmp_path)
    assert totals(rated) == ["2.00"]
    assert rated["until"].to_list() == [far]


def test_deletion_vectors(tmp_path):
    # Delta's magic number, and then a Roaring bitmap that holds only the row number 1.
    bitmap = struct.pack("<IQIIIHHIH", 1681511377, 1, 0, 12346, 1, 0, 0, 16, 1)
    content = struct.pack(">BI", 1, len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
    stored = tmp_path / f"deletion_vector_{UUID(int=0)}.bin"
    stored.write_bytes(content)
    vector = {"storageType": "u", "pathOrInlineDv": "0" * 20, "offset": 1, "cardinality": 1}
    vector["sizeInBytes"] = len(bitmap)
    columns = {"payroll": [400, 800, 1200]}
    fields = [("payroll", "long", {})]
    handmade(tmp_path, columns, fields, "deletionVectors", {}, deletionVector=vector)
    assert totals(rate(tmp_path)) == ["1.00", "3.00"]
    stored.unlink()
    with pytest.raises(rater.BookError, match="that cannot be read"):
        rate(tmp_path)
