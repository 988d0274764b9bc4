"""The columns of results.parquet. docs/results.md says what each means."""

import pyarrow as pa

FORMAT_VERSION = 3
VERSION_KEY = b"mallowrank.format_version"
FAILED = "failed"
LIMIT_STATUSES = ("time_limit", "work_limit", "node_limit", "memory_limit")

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
    ],
    metadata={VERSION_KEY: str(FORMAT_VERSION)},
)
