"""The paper's twelve tables, and the cost and scaling of a study."""

import os
import time

import numpy as np
from common import DELTA, main, report, seconds
from scipy import fft

import sgpcl
from sgpcl.studies import compare_with_full, monte_carlo, paper_tables
from sgpcl.studies.panels import PANELS


def tables():
    start, jobs = time.process_time(), int(os.environ.get("JOBS", 1))
    results = paper_tables(1000, rng=0, n_jobs=jobs)
    print(f"{time.process_time() - start:.0f} CPU seconds in this process")
    results.to_csv(os.environ.get("TABLES", "tables.csv"), index=False)
    print(results.groupby("estimator")["match"].agg(["sum", "size"]))
    missed = results[~results["match"]].groupby(["estimator", "process", "parameter"])
    print(missed["panel"].value_counts().unstack(fill_value=0).to_string())


def cost():
    process, n, paths = PANELS["fou", "B"], 30_660, 1000
    y, rng = process.simulate(n, delta=DELTA, rng=0), np.random.default_rng(0)
    half = fft.next_fast_len(n, real=True) + 1

    def parts():
        for _ in range(paths):
            fft.irfft(rng.standard_normal(2 * half).view(complex))
            sgpcl.FOUComposite(y, delta=DELTA).fit().mme  # noqa: B018

    def study(jobs, replications):
        return monte_carlo(process, n, delta=DELTA, replications=replications, rng=0, n_jobs=jobs)

    one = seconds(lambda: study(1, paths), 3)
    detail = f"{one / paths * 1e3:.2f} ms a replication"
    report("replication / (FFT, random numbers and fits)", one / seconds(parts, 3), "<= 2", detail)
    ratio = seconds(lambda: study(1, 4000), 3) / seconds(lambda: study(2, 4000), 3)
    report("throughput of two workers / one", ratio, ">= 1.6")


def full():
    table = compare_with_full(replications=300, rng=0)
    print(table.pivot(index="days", columns="estimator", values=["rmse", "seconds"]).round(4))


if __name__ == "__main__":
    main(tables, cost, full)
