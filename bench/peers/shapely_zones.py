"""Counts points in polygons with Shapely's STRtree, in each of its two vectorised ways."""

import json
import sys
import time

import numpy as np
import shapely

zones_path, points_path = sys.argv[1:]
with open(zones_path) as file:
    zones = np.array([shapely.geometry.shape(feature["geometry"]) for feature in json.load(file)["features"]])
points = shapely.points(np.fromfile(points_path).reshape(-1, 2))


def tree_of_zones() -> np.ndarray:
    return shapely.STRtree(zones).query(points, predicate="intersects")[1]


def tree_of_points() -> np.ndarray:
    # The geometries that a tree is asked about are prepared, so this tests each point far more cheaply.
    return shapely.STRtree(points).query(zones, predicate="intersects")[0]


seconds = {}
for way in (tree_of_zones, tree_of_points):
    started = time.perf_counter()
    counts = np.bincount(way(), minlength=len(zones))
    seconds[way.__name__] = time.perf_counter() - started
print(json.dumps({"seconds": seconds, "counts": counts.tolist()}))
