"""Converts the fleet from lines of JSON to Parquet, with its time as a timestamp."""

import os
import sys

import pyarrow as pa
from pyarrow import json, parquet

source, target = sys.argv[1:]
schema = pa.schema([("ts", pa.timestamp("ms", "UTC"))])
table = json.read_json(source, parse_options=json.ParseOptions(explicit_schema=schema))
parquet.write_table(table, f"{target}.part")
os.rename(f"{target}.part", target)
