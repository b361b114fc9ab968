"""Loads the fleet into ClickHouse, either as the same pyramid of bins by the minute, or as raw rows in Morton order."""

import json
import sys
import time

from chdb import session

DEEPEST = 14
SIDE = 256 << DEEPEST
STRUCTURE = "ts DateTime64(3, ''UTC''), position Tuple(lat Float64, lon Float64), speed Float64, status String"

TABLES = {
    "pyramid": """(z UInt8, tile UInt32, minute DateTime('UTC'), cell UInt16, n UInt32, total Float64)
        ENGINE = SummingMergeTree ORDER BY (z, tile, minute, cell)""",
    "raw": "(place UInt64, minute DateTime('UTC'), speed Float64) ENGINE = MergeTree ORDER BY place",
}
BINS = f"""SELECT z, bitShiftRight(place, 2 * ({DEEPEST} - z) + 16) AS tile, minute,
    bitAnd(bitShiftRight(place, 2 * ({DEEPEST} - z)), 65535) AS cell, 1 AS n, speed AS total
    FROM {{}} ARRAY JOIN range({DEEPEST + 1}) AS z"""


def main(design: str, records_path: str, database_path: str) -> None:
    database = session.Session(database_path)
    database.query("CREATE DATABASE fleet")
    database.query(f"CREATE TABLE fleet.data {TABLES[design]}")
    rows = f"""SELECT mortonEncode(toUInt32(floor((position.lon + 180) / 360 * {SIDE})),
            toUInt32(floor((0.5 - atanh(sin(radians(position.lat))) / (2 * pi())) * {SIDE}))) AS place,
            toStartOfMinute(ts) AS minute, speed
        FROM file('{records_path}', JSONEachRow, '{STRUCTURE}') WHERE status != 'parked'"""
    selection = BINS.format(f"({rows})") if design == "pyramid" else rows

    started, cpu_started = time.perf_counter(), time.process_time()
    database.query(f"INSERT INTO fleet.data {selection} SETTINGS date_time_input_format = 'best_effort'")
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started

    # The last merge is not timed, and makes the table as small as it can be.
    database.query("OPTIMIZE TABLE fleet.data FINAL")

    def numbers(query: str) -> list[float]:
        return [float(cell) for cell in str(database.query(query, "CSV")).split(",")]

    [size] = numbers("SELECT sum(bytes_on_disk) FROM system.parts WHERE database = 'fleet' AND active")
    bins_of = "fleet.data" if design == "pyramid" else f"({BINS.format('fleet.data')})"
    tiles, bins, total, speeds = numbers(
        f"""SELECT uniqExact(z, tile, minute), count(), sum(records), sumIf(speeds, z = 0)
        FROM (SELECT z, tile, minute, sum(n) AS records, sum(total) AS speeds FROM {bins_of} GROUP BY z, tile, minute, cell)"""
    )
    database.close()
    totals = {"tiles": tiles, "bins": bins, "total": total, "speeds": speeds}
    print(json.dumps({"seconds": seconds, "cpuSeconds": cpu_seconds, "bytes": size, **totals}))


main(*sys.argv[1:])
