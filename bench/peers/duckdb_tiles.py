"""Counts a CSV on levels 0-12 with DuckDB: group the deepest level, roll up, and store a row for each tile."""

import json
import sys
import time

import duckdb

DEEPEST = 12


def main(csv_path: str, database_path: str) -> None:
    started = time.perf_counter()
    database = duckdb.connect(database_path)
    database.execute("SET preserve_insertion_order = false; SET enable_progress_bar = false")
    database.execute("CREATE TABLE tiles (z UTINYINT, x INTEGER, y INTEGER, cells USMALLINT[], counts INTEGER[])")
    side = 256 << DEEPEST
    database.execute(
        f"""CREATE TEMP TABLE level{DEEPEST} AS
        SELECT floor((lon + 180) / 360 * {side})::INTEGER AS col,
               floor((0.5 - atanh(sin(radians(lat))) / (2 * pi())) * {side})::INTEGER AS row,
               count(*)::INTEGER AS n
        FROM read_csv(?, header = true, columns = {{'lon': 'DOUBLE', 'lat': 'DOUBLE'}}) GROUP BY ALL""",
        [csv_path],
    )
    for z in range(DEEPEST, -1, -1):
        database.execute(
            f"""INSERT INTO tiles SELECT {z}, col >> 8, row >> 8, list((row & 255) * 256 + (col & 255)), list(n)
            FROM level{z} GROUP BY col >> 8, row >> 8"""
        )
        if z > 0:
            database.execute(
                f"""CREATE TEMP TABLE level{z - 1} AS SELECT col >> 1 AS col, row >> 1 AS row, sum(n)::INTEGER AS n
                FROM level{z} GROUP BY 1, 2"""
            )
        database.execute(f"DROP TABLE level{z}")
    database.execute("CHECKPOINT")
    seconds = time.perf_counter() - started

    tiles, bins, total = database.execute("SELECT count(*), sum(len(cells)), sum(list_sum(counts)) FROM tiles").fetchall()[0]
    database.close()
    print(json.dumps({"seconds": seconds, "tiles": tiles, "bins": bins, "total": total}))


main(*sys.argv[1:])
