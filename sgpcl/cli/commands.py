"""The commands, and what ``--help`` says of each. Importing this loads none of them."""

from typing import NamedTuple


class Command(NamedTuple):
    """A command: its line in the list of commands, and the parts of its own help.

    ``source`` names the function that adds its flags. ``examples`` maps each purpose to the words
    that follow the command. ``--help`` lists the ``common`` flags, and ``--help-all`` every flag.
    """

    source: str
    summary: str
    usage: str
    about: str
    examples: dict[str, str]
    common: str


COMMANDS = {
    "demo": Command(
        source="fit:add_demo_arguments",
        summary="try it on simulated trades; nothing is downloaded",
        usage="[flags]",
        about="Simulate two years of trades whose volatility is rough and has short memory, and "
        "analyse them as sgpcl fit would. It needs no files, and downloads nothing.",
        examples={
            "see the answer": "",
            "also write a page with pictures": "--report demo.html",
            "another simulation, with every table": "--seed 1 --full",
        },
        common="--seed --report --full --json --latex",
    ),
    "fit": Command(
        source="fit:add_arguments",
        summary="say whether a series is rough or has long memory",
        usage="FILE [FILE ...] [flags]",
        about="Say whether volatility is rough (more jagged than a random walk) and whether it "
        "has long memory (shocks fade slowly), and over which time scales.",
        examples={
            "a column of daily realized variances": "realized.csv --column rv5 --log",
            "daily bars: open, high, low and close": "daily.csv --measure range",
            "intraday prices, and a page with pictures": (
                "intraday.csv --measure rv --report answer.html"
            ),
        },
        common="--measure --column --log --symbol --all --start --end --exchange --robustness "
        "--report --full --json --latex",
    ),
    "forecast": Command(
        source="forecast.command:add_arguments",
        summary="forecast variance and risk, and backtest that",
        usage="FILE [FILE ...] [flags]",
        about="Forecast volatility, with intervals, and the risk of a loss. A step is one row of "
        "the series that is forecast: usually a day.",
        examples={
            "the next 22 days and their risk, from daily bars": "daily.csv --measure range --risk",
            "the next five steps as CSV, from intraday prices": (
                "intraday.csv --measure rv --steps 5 --csv"
            ),
            "a column of realized variances, and how past forecasts did": (
                "realized.csv --column rv5 --log --backtest"
            ),
        },
        common="--measure --column --log --symbol --all --exchange --steps --risk --backtest "
        "--full --csv --json",
    ),
    "tables": Command(
        source="tables:add_arguments",
        summary="rerun the paper's simulation tables",
        usage="[flags]",
        about="Rerun the simulations of Bennedsen, Christensen and Christensen (2026), and print "
        "the bias and standard deviation of each estimator beside the published ones.",
        examples={
            "a quick look": "--replications 20",
            "on every core, with the figures in a file": "--jobs -1 --csv tables.csv",
            "as in the paper; run it again to resume": (
                "--replications 10000 --jobs -1 --checkpoint progress"
            ),
        },
        common="--replications --seed --jobs --checkpoint --csv --latex",
    ),
    "download": Command(
        source="download:add_arguments",
        summary="fetch Binance's daily files",
        usage="SYMBOL --start DATE --end DATE [flags]",
        about="Fetch a zip file for each day from Binance's public archive, and verify it. Run it "
        "again to fetch only what is missing. sgpcl fit and sgpcl forecast read the folder.",
        examples={
            "a week of trades": "BTCUSDT --start 2024-01-01 --end 2024-01-07",
            "a year of one-minute bars": (
                "BTCUSDT --start 2024-01-01 --end 2024-12-31 --kind klines --interval 1m"
            ),
            "the trades of a future": ("ETHUSDT --start 2024-01-01 --end 2024-01-07 --market um"),
        },
        common="--start --end --kind --interval --market --out",
    ),
}
