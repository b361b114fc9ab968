"""Counts a CSV on levels 0-5 with Datashader: one canvas for the deepest level, rolled up, and a blob for each tile."""

import json
import math
import sqlite3
import sys
import time
import zlib

import datashader
import numpy
import pandas
from datashader.utils import lnglat_to_meters

DEEPEST = 5
EDGE = math.pi * 6378137


def count(points: pandas.DataFrame, side: int) -> numpy.ndarray:
    canvas = datashader.Canvas(side, side, x_range=(-EDGE, EDGE), y_range=(-EDGE, EDGE))
    return canvas.points(points, "x", "y").values[::-1]


def main(csv_path: str, database_path: str) -> None:
    # Numba compiles on the first call. That and the imports are left out of the time.
    count(pandas.DataFrame({"x": [0.0], "y": [0.0]}), 2)
    started = time.perf_counter()
    table = pandas.read_csv(csv_path, engine="pyarrow")
    x, y = lnglat_to_meters(table.lon.values, table.lat.values)
    level = count(pandas.DataFrame({"x": x, "y": y}, copy=False), 256 << DEEPEST)

    totals = {"tiles": 0, "bins": 0, "total": 0}
    with sqlite3.connect(database_path) as database:
        database.execute("CREATE TABLE tiles (z, x, y, data, PRIMARY KEY (z, x, y))")
        for z in range(DEEPEST, -1, -1):
            for row, column in numpy.ndindex(1 << z, 1 << z):
                tile = level[row * 256 : (row + 1) * 256, column * 256 : (column + 1) * 256]
                if bins := int(numpy.count_nonzero(tile)):
                    database.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", (z, column, row, zlib.compress(tile.tobytes(), 1)))
                    totals["tiles"] += 1
                    totals["bins"] += bins
                    totals["total"] += int(tile.sum())
            level = level[::2, ::2] + level[1::2, ::2] + level[::2, 1::2] + level[1::2, 1::2]
    print(json.dumps({"seconds": time.perf_counter() - started, **totals}))


main(*sys.argv[1:])
