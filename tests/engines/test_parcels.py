import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signedspark.engines.spark import packing as parcels
from signedspark.engines.spark.packing import Kind

KIND = Kind(
    "test",
    pa.schema(
        {"name": pa.string(), "number": pa.int64(), "sign": pa.int8(), "weight": pa.float64()}
    ),
    nullable=("name", "sign"),
)
ROW = st.fixed_dictionaries(
    {
        "name": st.none() | st.text(max_size=30),
        "number": st.integers(-(2**63), 2**63 - 1),
        "sign": st.sampled_from([None, -1, 0, 1]),
        "weight": st.floats(allow_nan=False),
    }
)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.lists(st.tuples(ROW, st.sampled_from([0, 7, 2**40])), min_size=1, max_size=60), st.randoms()
)
def test_every_parcel_unpacks_alone_to_rows_of_its_address(addressed, draw):
    rows, address = zip(*addressed, strict=True)
    table = pa.Table.from_pylist([rows[0], *rows], KIND.schema).slice(1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parcels, "_PARCEL_BYTES", draw.choice([1, 100, 8192]))
        patch.setattr(parcels, "_BATCH_BYTES", draw.choice([300, 1 << 20]))
        batches = [pa.RecordBatch.from_pydict(part) for part in KIND.pack(table, np.array(address))]

    found = [
        (row, batch["address"][index].as_py())
        for batch in batches
        for index in range(len(batch))
        for row in KIND.unpack(batch.slice(index, 1)).to_pylist()
    ]
    assert found == sorted(addressed, key=lambda pair: pair[1])
    assert [row for batch in batches for row in KIND.unpack(batch).to_pylist()] == [
        r for r, _ in found
    ]
