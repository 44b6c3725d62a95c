"""Times calls on an npy, for calls.ts. Prints the milliseconds beyond the recovery itself: the first call's, and the median."""

import statistics
import sys
import time

import numpy as np

import tctv

data = np.load(sys.argv[1])
extras = []
for _ in range(1 + int(sys.argv[2])):
    began = time.perf_counter()
    report = tctv.complete(data, effort="fast", return_report=True)[1]
    extras.append(1000 * (time.perf_counter() - began - report["seconds"]))
print(extras[0], statistics.median(extras[1:]))
