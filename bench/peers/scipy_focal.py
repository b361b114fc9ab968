"""Times scipy.ndimage's quickest filter for each kernel, and saves the results to be compared."""

import json
import sys
import time

import numpy as np
from scipy import ndimage

folder, side = sys.argv[1], int(sys.argv[2])
with open(f"{folder}/kernels.json") as file:
    cases = json.load(file)


def weighted(values: np.ndarray, case: dict) -> np.ndarray:
    weights = np.array(case["weights"], dtype=float)
    if case["filter"] == "uniform":
        return ndimage.uniform_filter(values, len(weights), mode="constant")
    if case["filter"] == "separable":
        middle = len(weights) // 2
        rows = ndimage.convolve1d(values, weights[middle], axis=1, mode="constant")
        return ndimage.convolve1d(rows, weights[middle] / weights[middle, middle], axis=0, mode="constant")
    return ndimage.convolve(values, weights, mode="constant")


def skipping_no_data(values: np.ndarray, case: dict) -> np.ndarray:
    known = ~np.isnan(values)
    sums = weighted(np.where(known, values, 0), case)
    return sums / weighted(known.astype(float), case) if case["isMean"] else sums


values = np.fromfile(f"{folder}/raster.bin").reshape(side, side)
seconds = []
for index, case in enumerate(cases):
    started = time.perf_counter()
    with np.errstate(invalid="ignore"):
        result = skipping_no_data(values, case)
    seconds.append(time.perf_counter() - started)
    result.tofile(f"{folder}/result-{index}.bin")
print(json.dumps(seconds))
