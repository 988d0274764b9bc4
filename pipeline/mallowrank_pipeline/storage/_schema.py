"""The columns of results.parquet. docs/results.md says what each means."""

from collections.abc import Iterable
from enum import StrEnum

import pyarrow as pa

from mallowrank_pipeline.planning._config import METRIC_PREFIX

FORMAT_VERSION = 5
FIRST_FORMAT_WITH_TIES = 5
VERSION_KEY = b"mallowrank.format_version"
FAILED = "failed"
TIME_LIMIT = "time_limit"
MEMORY_LIMIT = "memory_limit"
LIMIT_STATUSES = (TIME_LIMIT, "work_limit", "node_limit", MEMORY_LIMIT)
# How a `reason` starts where the fault is not the method's.
NO_INSTANCE = "making the instance: "
NO_METRIC = "metric "


class Fault(StrEnum):
    """What failed in a row."""

    METHOD = "method"
    INSTANCE = "instance"  # It could not be made or read, so no method was called.
    METRIC = "metric"  # The row has its order, but lacks a metric's value.


_TRACE_POINT = pa.struct([(name, pa.float64()) for name in ("seconds", "cost", "lower_bound")])

SCHEMA = pa.schema(
    [
        ("regime", pa.string()),
        ("n", pa.int64()),
        ("n_rankings", pa.int64()),
        ("theta", pa.float64()),
        ("file", pa.string()),
        ("replication", pa.int64()),
        ("method", pa.string()),
        ("status", pa.string()),
        ("reason", pa.string()),
        ("order", pa.list_(pa.int32())),
        ("order_names", pa.list_(pa.string())),
        ("cost", pa.float64()),
        ("lower_bound", pa.float64()),
        ("optimal", pa.bool_()),
        ("distance_to_truth", pa.int64()),
        ("nodes_expanded", pa.int64()),
        ("nodes_created", pa.int64()),
        ("seconds", pa.float64()),
        ("theta_by_position", pa.list_(pa.float64())),
        ("theta_error", pa.float64()),
        ("log_likelihood", pa.float64()),
        ("seed", pa.int64()),
        ("format_version", pa.int32()),
        ("params", pa.string()),
        ("heldout_error", pa.float64()),
        ("instance", pa.string()),
        ("method_params", pa.string()),
        ("cpu_seconds", pa.float64()),
        ("trace", pa.list_(_TRACE_POINT)),
        ("traceback", pa.string()),
        ("fault", pa.string()),
        ("counting_seconds", pa.float64()),
        ("data_digest", pa.int64()),
        ("group", pa.string()),
        ("tiers", pa.list_(pa.int32())),
    ],
    metadata={VERSION_KEY: str(FORMAT_VERSION)},
)


def schema_with(names: Iterable[str]) -> pa.Schema:
    """The fixed columns, and then the metrics among `names`."""
    schema = SCHEMA
    for name in sorted({name for name in names if name.startswith(METRIC_PREFIX)}):
        schema = schema.append(pa.field(name, pa.float64()))
    return schema


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table in the given schema, with nulls for the columns that it lacks."""
    present = set(table.column_names)
    columns = [
        table[field.name] if field.name in present else pa.nulls(len(table), field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)
