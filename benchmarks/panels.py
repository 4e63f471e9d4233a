"""Pooled intervals, the tests of equal and of constant H, and the cost of many fits."""

import os
import time

import numpy as np
import pandas as pd
from answers import false_claims
from common import indexes, main, peak, report
from laws import LAWS

import sgpcl
from sgpcl.analysis.verdict import verdict

PANELS = int(os.environ.get("PANELS", 400))
OPTIONS = {"noise": True, "averaged": True, "design": "efficient"}
SHARES = (0.0, 0.5, 0.8)
POOLED_LAWS = (
    "OU, kappa 0.005",
    "The same, the slow one larger",
    "fOU, H 0.35, kappa 0.02",
    "Matern, H 0.15, range 20",
    "Power law, H 0.14",
)


def draw(count, n, share, rng, alphas=(-0.35,), process=sgpcl.PowerLaw, noise=0.3, **values):
    """Series that share part of their variance, noise included. They take ``alphas`` in turn."""

    def path(alpha, seed):
        law = process(alpha=alpha, **values)
        return law.simulate(n, noise_sd=noise, averaged=bool(noise), rng=seed)

    common, columns = int(rng.integers(2**62)), {}
    factors = {alpha: path(alpha, common) for alpha in alphas}  # from the same random numbers
    for i in range(count):
        alpha = alphas[i % len(alphas)]
        columns[i] = share**0.5 * factors[alpha] + (1 - share) ** 0.5 * path(alpha, rng)
    return pd.DataFrame(columns)


def _pooled(name, frames, process, **options):
    covered, rejected = [], []
    for frame in frames:
        results = sgpcl.PanelComposite(frame, process, common=["alpha"], **options).fit()
        row = results.common.loc["alpha"]
        covered.append(row["lower"] <= -0.35 <= row["upper"])
        rejected.append(results.test_equal().pvalue < 0.05)
    report(f"{name}: coverage, per cent", 100 * np.mean(covered), "92 to 98")
    report(f"{name}: true equality rejected, per cent", 100 * np.mean(rejected), "3 to 8")


def pooled():
    """2,000 days of a power law with H = 0.15 and noise."""
    for count in (8, 30):
        for share in SHARES:
            rng = np.random.default_rng([count, int(10 * share)])
            frames = (draw(count, 2000, share, rng, sigma=0.4) for _ in range(PANELS))
            _pooled(f"{count} series share {share:.0%}", frames, "power_law", **OPTIONS)


def awkward():
    """Heavy tails in common, uneven spans with gaps, and the paper's design."""
    rng = np.random.default_rng(1)

    def uneven():
        frame = draw(8, 3000, 0.5, rng, sigma=0.4)
        frame += 0.2 * rng.standard_t(5, (3000, 1))
        for i in frame:
            frame.loc[: 250 * i, i] = np.nan
        return frame.mask(rng.random(frame.shape) < 0.02)

    _pooled("uneven, heavy tails", (uneven() for _ in range(PANELS // 2)), "power_law", **OPTIONS)
    for share in SHARES:
        law = {"process": sgpcl.FOU, "noise": 0.0, "kappa": 0.05}
        frames = (draw(8, 3000, share, rng, **law) for _ in range(PANELS))
        _pooled(f"triples, 8 series share {share:.0%}", frames, "fou")


def power():
    """Half of the series have H = 0.10, and half 0.20."""
    for count in (8, 30):
        for share in SHARES:
            rng, rejected = np.random.default_rng([count, int(10 * share), 1]), []
            for _ in range(PANELS // 8):
                frame = draw(count, 2000, share, rng, (-0.4, -0.3), sigma=0.4)
                results = sgpcl.PanelComposite(frame, "power_law", common="H", **OPTIONS).fit()
                rejected.append(results.test_equal().pvalue < 0.05)
            report(f"{count} series share {share:.0%}: power, per cent", 100 * np.mean(rejected))


def constant():
    """5,000 days in windows of 1,000. The second half may differ from the first."""
    cases = {
        "H = 0.15 throughout": ({}, "3 to 8"),
        "H = 0.15, with more noise and scale later": ({"sigma": 0.6, "noise": 0.4}, "3 to 8"),
        "H rises from 0.15 to 0.25": ({"alphas": (-0.25,)}, ""),
        "H rises from 0.15 to 0.35": ({"alphas": (-0.15,)}, ""),
    }
    for number, (name, (change, target)) in enumerate(cases.items()):
        rng, rejected = np.random.default_rng([2, number]), []
        for _ in range(PANELS if target else PANELS // 4):
            y = draw(1, 5000, 0, rng, sigma=0.4)[0]
            if change:
                later = draw(1, 2500, 0, rng, **{"sigma": 0.4} | change)[0].to_numpy()
                y[2500:] = later - later[:20].mean() + y[2480:2500].mean()
            model = sgpcl.RollingComposite(y, "power_law", window=1000, step=4000, **OPTIONS)
            rejected.append(model.fit().test_constant().pvalue < 0.05)
        report(f"{name}: rejected, per cent", 100 * np.mean(rejected), target)


def answers():
    """The pooled answer for 8 series of 5,000 days that share half their variance."""
    for number, name in enumerate(POOLED_LAWS):
        law, rng, rows = LAWS[name], np.random.default_rng([3, number]), []
        for _ in range(max(PANELS // 8, 1)):
            common = law.draw(5000, rng)
            frame = pd.DataFrame({i: (common + law.draw(5000, rng)) / 2**0.5 for i in range(8)})
            curve = sgpcl.scaling(frame)
            found, (_, lower, upper) = verdict(curve, 1, 1), curve.hurst(4, 64)
            own = found["rough"], found["long_memory"]
            claimed = [claim is value for claim in own for value in (True, False)]
            wrong = any(false_claims(law, curve.questions, own))
            rows.append([lower <= law.hurst(4, 64) <= upper, *claimed, wrong, upper - lower])
        p = 100 * np.mean(rows, axis=0)
        cells = f"{p[0]:.0f} | {p[6] / 100:.2f} | {p[1]:.0f} / {p[2]:.0f} | {p[3]:.0f} / {p[4]:.0f}"
        print(f"| {name} | {cells} | {p[5]:.0f} |", flush=True)


def real():
    print(sgpcl.analyze(indexes()).summary())


def timed(call, clock=time.process_time, repeats=3):
    times = []
    for _ in range(repeats):
        start = clock()
        call()
        times.append(clock() - start)
    return min(times)


def four_years():
    """The answer of the indexes as a panel, with every series' own taken, over single answers."""
    everything = pd.DataFrame(indexes())
    sgpcl.analyze(everything.iloc[-1000:, :2])  # loads the kernels
    for year in (2002, 2010, 2018):
        frame = everything.loc[str(year) : str(year + 3)].dropna(axis=1, how="all")
        single = timed(lambda f=frame: [sgpcl.analyze(f[name].dropna()) for name in f], repeats=1)
        whole = timed(lambda f=frame: sgpcl.analyze(f).answers, repeats=1)
        name = f"{frame.shape[1]} indexes from {year} / their single answers"
        report(name, whole / single, "<= 1.5", f"{single:.1f} s")


def many_answers():
    """The printed answer of 500 simulated series of 1,000 days that share half their variance."""
    rng = np.random.default_rng(0)
    frame = draw(500, 1000, 0.5, rng, sigma=0.4).set_axis(pd.bdate_range("2015", periods=1000))
    late = np.arange(1000)[:, None] < rng.integers(500, size=500)
    ragged = frame.mask(late | (rng.random(frame.shape) < 0.03))

    def printed(data, count=500, **options):
        return lambda: str(sgpcl.analyze(data.iloc[:, :count], **options))

    printed(frame, 2)()  # loads the kernels
    whole, tenth = (timed(printed(frame, count), repeats=1) for count in (500, 50))
    report("answer, one core / a minute", whole / 60, "< 1")
    report("answer, 500 series / 50: time", whole / tenth, "<= 12")
    for name, data in {"answer": frame, "ragged starts and gaps": ragged}.items():
        seconds = timed(printed(data, n_jobs=2), time.perf_counter, repeats=1)
        report(f"{name}, two workers / a minute", seconds / 60, "< 1")
    ratio = peak(printed(frame)) / peak(printed(frame, 50))
    report("answer, 500 series / 50: memory", ratio, "<= 12")


def cost():
    frame = draw(500, 5000, 0.5, np.random.default_rng(0), sigma=0.4)
    frame.index = pd.bdate_range("2000", periods=5000)

    def panel(count=500, common=None, **options):
        model = sgpcl.PanelComposite(frame.iloc[:, :count], "power_law", common=common, **OPTIONS)
        return model.fit(**options).bse

    single = timed(
        lambda: [sgpcl.GaussianComposite(frame[i], "power_law", **OPTIONS).fit().bse for i in frame]
    )
    report("500 series / their single fits", timed(panel) / single, "<= 1.2", f"{single:.1f} s")
    whole = timed(lambda: panel(500, "alpha"))
    report("pooled / the single fits", whole / single, "<= 4")
    report("pooled, 500 series / 50: time", whole / timed(lambda: panel(50, "alpha")), "about 10")
    ratio = peak(lambda: panel(500, "alpha")) / peak(lambda: panel(50, "alpha"))
    report("pooled, 500 series / 50: memory", ratio, "about 10")
    one, two = (timed(lambda n=n: panel(n_jobs=n), time.perf_counter) for n in (1, 2))
    report("throughput of two workers / one", one / two, ">= 1.6")


if __name__ == "__main__":
    main(cost, four_years, many_answers, real, pooled, awkward, power, constant, answers)
