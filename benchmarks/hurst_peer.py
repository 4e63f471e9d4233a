"""Whittle's estimate of H by whittlehurst 1.4. Runs in that package's environment."""

import json
import sys
import time

import numpy as np
from whittlehurst import whittle

clock = getattr(time, sys.argv[2])
paths, times, estimates = np.load(sys.argv[1]), [], []
whittle(paths[0, :1000])
for y in paths:
    start = clock()
    estimates.append(float(whittle(y)))
    times.append(clock() - start)
print(json.dumps({"seconds": times, "params": estimates}))
