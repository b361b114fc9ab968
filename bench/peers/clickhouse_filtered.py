"""Loads the fleet into ClickHouse as raw rows in Morton order, and times the queries for some filtered tiles."""

import json
import statistics
import sys
import time

from chdb import session

DEEPEST = 14
SIDE = 256 << DEEPEST
STRUCTURE = (
    "ts DateTime64(3, ''UTC''), position Tuple(lat Float64, lon Float64), speed Float64, "
    "status String, kind String, operator String"
)


def main(records_path: str, database_path: str, tiles_json: str) -> None:
    database = session.Session(database_path)
    database.query("CREATE DATABASE fleet")
    database.query(
        """CREATE TABLE fleet.data (place UInt64, minute DateTime('UTC'), speed Float64,
        kind LowCardinality(String), operator LowCardinality(String)) ENGINE = MergeTree ORDER BY place"""
    )
    database.query(
        f"""INSERT INTO fleet.data SELECT mortonEncode(toUInt32(floor((position.lon + 180) / 360 * {SIDE})),
            toUInt32(floor((0.5 - atanh(sin(radians(position.lat))) / (2 * pi())) * {SIDE}))),
            toStartOfMinute(ts), speed, kind, operator
        FROM file('{records_path}', JSONEachRow, '{STRUCTURE}') WHERE status != 'parked'
        SETTINGS date_time_input_format = 'best_effort'"""
    )
    database.query("OPTIMIZE TABLE fleet.data FINAL")

    def timed(z: int, x: int, y: int, start: int, end: int) -> tuple[float, list[float]]:
        shift = 2 * (DEEPEST - z)
        tile = sum(((x >> bit & 1) | (y >> bit & 1) << 1) << 2 * bit for bit in range(z))
        query = f"""SELECT bitAnd(bitShiftRight(place, {shift}), 65535) AS cell, avg(speed) FROM fleet.data
            WHERE place >= {tile << shift + 16} AND place < {tile + 1 << shift + 16}
            AND minute >= {start // 1000} AND minute < {end // 1000} AND kind = 'bus' GROUP BY cell"""
        started = time.perf_counter()
        result = database.query(query, "CSV")
        ms = 1000 * (time.perf_counter() - started)
        return ms, [float(line.split(",")[1]) for line in str(result).split()]

    results = []
    for tile in json.loads(tiles_json):
        answers = [timed(tile["z"], tile["x"], tile["y"], *interval) for interval in 2 * tile["intervals"]]
        # The first half warms up.
        ms = statistics.median(ms for ms, _ in answers[len(answers) // 2 :])
        results.append({"ms": ms, "bins": len(answers[-1][1]), "total": sum(answers[-1][1])})
    database.close()
    print(json.dumps({"tiles": results}))


main(*sys.argv[1:])
