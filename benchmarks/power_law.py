"""The power law and regressors: bias, coverage and cost."""

import numpy as np
import pandas as pd
from common import DELTA, in_turn, indexes, main, report
from scipy import signal

import sgpcl
from sgpcl import GaussianComposite, PowerLaw

OPTIONS = {"design": "efficient", "noise": True, "averaged": True}


def hurst(paths=400, n=5000):
    for h in (-0.2, 0, 0.1, 0.4):
        for gaps in (0, 0.1):
            rng, rows = np.random.default_rng(0), []
            truth = PowerLaw(sigma=0.5, alpha=h - 0.5)
            for y in truth.simulate(n, size=paths, noise_sd=0.3, averaged=True, rng=rng):
                y[rng.random(n) < gaps] = np.nan
                fit = GaussianComposite(y, PowerLaw, **OPTIONS).fit()
                low, high = fit.conf_int(cols="H", method="profile").iloc[0]
                rows.append([fit.process.derived["H"] - h, low <= h <= high])
            errors, covered = np.transpose(rows)
            detail = f"bias {errors.mean():.4f}, sd {errors.std():.4f}"
            report(f"H = {h}, {gaps:.0%} gaps: coverage", 100 * covered.mean(), "92 to 98", detail)


def coefficients(paths=500, n=3000):
    slopes = {"white": 0.2, "persistent": -0.5, "trend": 0.3, "season[1]": 0.1}
    fou = sgpcl.FOU(kappa=0.02, alpha=-0.35)
    cases = [(fou, None, 0), (fou, None, 0.1), (fou, "efficient", 0), (fou, "efficient", 0.1)]
    cases += [(sgpcl.Cauchy(beta=0.75, alpha=-0.2), design, 0) for design in (None, "efficient")]
    for truth, design, gaps in [*cases, (PowerLaw(sigma=0.5, alpha=-0.4), "efficient", 0)]:
        rng, covered = np.random.default_rng(0), {"sandwich": [], "hac": []}
        for y in truth.simulate(n, size=paths, rng=rng):
            white = rng.normal(size=(2, n))
            slow = signal.lfilter([0.1], [1, -0.995], white[1])
            x = pd.DataFrame({"white": white[0], "persistent": slow, "trend": np.arange(n) / n})
            y += x.to_numpy() @ list(slopes.values())[:3] + 0.1 * (np.arange(n) % 5 == 1)
            y[rng.random(n) < gaps] = np.nan
            model = GaussianComposite(y, type(truth), design=design, exog=x, seasonal=5)
            for kind in ("sandwich", "hac")[: 1 + bool(design)]:
                low, high = model.fit(cov_type=kind).conf_int(cols=list(slopes)).to_numpy().T
                covered[kind].append((low < [*slopes.values()]) & (high > [*slopes.values()]))
        for kind, rows in covered.items():
            if rows:
                shares = dict(
                    zip(slopes, (100 * np.mean(rows, axis=0)).round(1).tolist(), strict=True)
                )
                print(
                    f"{truth.label}, {design or 'paper'}, {gaps:.0%} gaps, {kind}: {shares}",
                    flush=True,
                )


def quarters():
    """How widely H scatters between the quarters of an index, over its standard errors."""
    for kind in ("sandwich", "hac"):
        squares = []
        for y in indexes().values():
            parts = [y.iloc[i * len(y) // 4 : (i + 1) * len(y) // 4] for i in range(4)]
            fits = [GaussianComposite(p, PowerLaw, **OPTIONS).fit(cov_type=kind) for p in parts]
            values, errors = np.array([[f.params["alpha"], f.bse["alpha"]] for f in fits]).T
            squares.append(
                np.sum(((values - np.average(values, weights=errors**-2)) / errors) ** 2) / 3
            )
        report(f"scatter of H over {kind} errors", np.mean(squares) ** 0.5)


def cost():
    for n in (27_000, 270_000):
        rng = np.random.default_rng(0)
        index = pd.date_range("1960-01-01", periods=n, freq="2h", tz="UTC")
        x = pd.DataFrame(rng.normal(size=(n, 5)), index, list("abcde"))
        truth = sgpcl.FOU(kappa=0.01, nu=0.75, alpha=-0.4)
        y = pd.Series(truth.simulate(n, delta=DELTA, noise_sd=0.3, averaged=True, rng=rng), index)
        cycle = y + 0.3 * np.sin(np.arange(n) * 2 * np.pi / 12)

        def fit(y, process, **options):
            return lambda: GaussianComposite(y, process, **OPTIONS, **options).fit().params

        for process in ("power_law", "fou"):
            fou, base, dense, seasons = in_turn(
                fit(y, "fou"),
                fit(y, process),
                fit(y + x @ np.full(5, 0.2), process, exog=x),
                fit(cycle, process, seasonal="week"),
                repeat=4,
            )
            report(f"n = {n:,}, {process} / fOU", base / fou, "<= 1", f"{base * 1e3:.1f} ms")
            report("  five regressors / none", dense / base, "<= 15")
            report("  84 seasonal levels / none", seasons / base, "<= 15")


if __name__ == "__main__":
    main(cost, hurst, coefficients, quarters)
