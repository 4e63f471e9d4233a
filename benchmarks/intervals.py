"""Coverage and width of 95% intervals, and model choice: ten panels, T = 1,095, mean estimated.

JOBS sets the workers, and PANELS is a pattern that selects panels, such as "cauchy [AB]".
"""

import os
import re
import warnings

import numpy as np
import pandas as pd
from common import DELTA, main, report, seconds
from joblib import Parallel, delayed

import sgpcl
from sgpcl.studies.panels import PANELS

N = 13_140
JOBS = int(os.environ.get("JOBS", 2))


def one(key, seed, design, gaps, cols, options):
    warnings.simplefilter("ignore", sgpcl.exceptions.SgpclWarning)
    process, rng = PANELS[key], np.random.default_rng([list(PANELS).index(key), seed])
    y = process.simulate(N, delta=DELTA, rng=rng)
    y[rng.random(N) < gaps] = np.nan
    results = sgpcl.GaussianComposite(y, key[0], delta=DELTA, design=design).fit()
    limits = results.conf_int(cols=list(cols), rng=rng, **options)
    truth = pd.Series(process.params)[limits.index]
    covered = (limits[0] <= truth) & (truth <= limits[1])
    error = results.params["alpha"] - process.alpha
    return [*covered, *(limits[1] - limits[0]), error, limits.attrs.get("failed", 0)]


def table(title, paths, design=None, gaps=0.0, cols=(1, 3), **options):
    print(f"{title}, {paths} paths. Coverage (Monte Carlo error) and median width:")
    for key in filter(lambda key: re.search(os.environ.get("PANELS", ""), " ".join(key)), PANELS):
        tasks = (delayed(one)(key, seed, design, gaps, cols, options) for seed in range(paths))
        rows = np.array(Parallel(JOBS)(tasks), float)
        cover, width = rows[:, :2].mean(axis=0), np.median(rows[:, 2:4], axis=0)
        error = np.sqrt(cover * (1 - cover) / paths)
        cells = [f"{c:.1%} ({e:.1%}) {w:.4f}" for c, e, w in zip(cover, error, width, strict=True)]
        bias, failed = rows[:, 4].mean() / rows[:, 4].std(), rows[:, 5].sum()
        names = [list(PANELS[key].params)[i] for i in cols]
        print(*key, f"| {names[0]} {cells[0]} | {names[1]} {cells[1]}", end=" | ")
        print(f"alpha's bias / sd {bias:+.2f} | failed draws {failed:.0f}", flush=True)


def wald():
    table("Wald, the paper's design", 500)


def profile():
    table("Profile, efficient design", 500, "efficient", method="profile")


def profile_gaps():
    table("Profile, efficient design, 10% gaps", 500, "efficient", 0.1, method="profile")


def bootstrap():
    table("Bootstrap of 240 draws, the paper's design", 200, method="bootstrap", nrep=240)


def levels():
    table("Wald, the paper's design", 500, cols=(0, 2))
    table("Profile, efficient design", 500, "efficient", cols=(0, 2), method="profile")
    table("Bootstrap of 240 draws", 200, cols=(0, 2), method="bootstrap", nrep=240)


def bic():
    for design in (None, "efficient"):
        for name in ("fou", "cauchy"):
            picks = []
            for y in PANELS[name, "C"].simulate(N, delta=DELTA, size=500, rng=0):
                models = {
                    p: sgpcl.GaussianComposite(y, p, delta=DELTA, design=design)
                    for p in ("fou", "cauchy")
                }
                picks.append(min(models, key=lambda p: models[p].fit().bic) == name)
            report(
                f"{name} panel C, design {design}, 500 paths: BIC is right",
                np.mean(picks),
                ">= 0.9",
            )


def speed():
    process = PANELS["cauchy", "B"]
    results = sgpcl.CauchyComposite(process.simulate(27_336, delta=DELTA, rng=0), delta=DELTA).fit()

    def by_hand():
        for y in process.simulate(27_336, delta=DELTA, size=999, rng=1):
            sgpcl.CauchyComposite(y, delta=DELTA).fit()

    base = seconds(by_hand, 3)
    calls = {
        "bootstrap(999)": lambda: results.bootstrap(999, rng=1),
        "conf_int(method='bootstrap')": lambda: results.conf_int(method="bootstrap", rng=1),
    }
    for name, call in calls.items():
        time = seconds(call, 3)
        report(f"{name} / 999 simulations and fits", time / base, "<= 2", f"{time:.2f} s")


if __name__ == "__main__":
    main(wald, profile, profile_gaps, bootstrap, levels, bic, speed)
