"""Coalitions of small cells, against FemtoCaching and against pooling the most popular contents."""

from typing import Any

import numpy as np

from cellcache.reproduction import Chart, Claim, Data, Panel, Paper, Sweep, above, at_least, at_most, below, between
from cellcache.running import run
from cellcache.scenario import Scenario, load_scenario
from cellcache.solving import solve
from cellcache.sweeps import SweepResults
from cellmodel.arrays import Floats
from cellmodel.plan import Plan

OURS, POPULAR, FEMTO, BY_RADIO = "coalition", "pooled-popular", "femtocaching", "femtocaching by radio"
LABELS = {
    OURS: "Coalitions",
    POPULAR: "Most popular, pooled",
    FEMTO: "FemtoCaching",
    BY_RADIO: "FemtoCaching, served by any cell in range",
}
UTILITY = "utility_per_station"
STATIONS, QUICK_STATIONS, USERS = 8, 6, (2, 4, 6)
BACKHAULS = [f"{rate} Gbit/s" for rate in (0.2, 0.4, 0.6, 0.8, 1)]
CACHES = ["20 MB", "200 MB", "400 MB", "600 MB", "1 GB"]
LIBRARIES = [500, 1000, 2000, 5000, 10000]
SPARE = slice(2, None)  # the backhauls that two users do not use up
ONE_DOMAIN = {"network.domains": 1, "network.radio_range": 50}


def comparison(key: str, values: list[Any], quick: list[Any], in_paper: int, **network: object) -> Sweep:
    """Over a part of the paper's square of 500 m, in which stations stand as densely as its `in_paper` do."""

    def part(count: int) -> dict[str, Any]:
        shape = {"count": count, "side": round(500 * (count / in_paper) ** 0.5), **network}
        return ONE_DOMAIN | {"time.duration": "2 min"} | {f"network.{name}": value for name, value in shape.items()}

    smaller = {"vary": {key: quick}, "overrides": part(QUICK_STATIONS)}
    return Sweep(
        "coalitions",
        {key: values},
        [OURS, POPULAR],
        measure=femtocaching,
        overrides=part(STATIONS),
        repeats=5,
        quick=smaller,
    )


def femtocaching(scenario: Scenario) -> dict[str, dict[str, float]]:
    """In the paper's model a user has one cell. In FemtoCaching's own, any cell in range serves it, here for free."""
    solved, problem = solve(scenario, FEMTO).summary, scenario.problem
    uncached = problem.value(Plan.empty(len(problem.network)))
    return {
        FEMTO: {"value": solved["value"], UTILITY: solved["details"][UTILITY]},
        BY_RADIO: {"value": uncached * (1 - solved["details"]["found_in_range"])},
    }


def chart(sweep: str, xlabel: str) -> Chart:
    return Chart(
        Panel(sweep, UTILITY, xlabel, "Utility per station (per second)", "The paper's utility: higher is better"),
        Panel(sweep, "value", xlabel, "Cost of all stations (per second)", "The total cost: lower is better"),
        labels=LABELS,
    )


def iterations(swept: SweepResults) -> dict[str, Floats]:
    return {f"{users} users": swept.samples(f"{users} users", "iterations") for users in USERS}


def negotiation(scenario: Scenario) -> dict[str, dict[str, float]]:
    lines = {}
    for users in USERS:
        crowded = load_scenario(scenario.settings, overrides={"network.users": users}, strategies=[OURS])
        figures = run(crowded, runtime="local").summary["strategies"][OURS]
        lines[f"{users} users"] = {key: figures[key] for key in ("iterations", "proposing")}
    return lines


def gain_claim(figure: int, sweep: str, baseline: str, size: float, settings: slice = slice(None)) -> Claim:
    name = "FemtoCaching" if baseline == FEMTO else "pooling the most popular"
    return Claim(
        f"Fig. {figure}: coalitions gain up to {size:.0%} over {name}.",
        "gain in utility",
        lambda data: utility(data, sweep)[settings] / data[sweep].samples(baseline, UTILITY)[settings] - 1,
        at_least(size, no_effect=0),
        up_to=True,
        percent=True,
    )


def saving_claim(figure: int, sweep: str, size: float, settings: slice = slice(None)) -> Claim:
    """Pooling the most popular has next to no utility, so the gain in that says little of what users save."""
    return Claim(
        f"Fig. {figure}: the same {size:.0%}, read as a saving in total cost.",
        "saving over pooling the most popular",
        lambda data: data[sweep].saving(OURS, POPULAR)[settings],
        at_least(size, no_effect=0),
        up_to=True,
        percent=True,
    )


def utility(data: Data, sweep: str) -> Floats:
    return data[sweep].samples(OURS, UTILITY)


PAPER = Paper(
    citation='F. Pantisano, M. Bennis, W. Saad and M. Debbah, "In-Network Caching and Content Placement in Cooperative '
    'Small Cell Networks", 2014',
    assumptions=[
        "The paper's catalogue of 100 GB fits its smallest cache. Ours are 5,000 times smaller: 1 GB for its 5 TB.",
        "It gives no request rate and no radio range. Ours are 0.5 requests per user and second, and 50 m. A fifth of "
        "each cell's requests follow the cell's own ranking, in place of each user's own 100 files.",
        f"Figs. 2 to 4 run {STATIONS} stations at the paper's density, for two minutes from empty caches. Coalitions "
        "take the size that pays, which is two or three, where the paper fixes three.",
        "Backhauls that it gives in Mbit/s for Figs. 3 and 4 are read as Gbit/s. Fig. 4 has one user per station, as "
        "the text says: the caption's three would leave no residual backhaul.",
        "Coalitions lower the total cost, equation (7), and the utility is reported. FemtoCaching's caches differ more "
        "from each other, which raises the utility and the cost alike. Cells that share users pool where that pays. "
        "The figures also show its cost if every cell in radio range serves a user for free.",
        "An iteration is a proposal sent or answered. Their number depends on least_gain, here the default of 0.1%. "
        "Fig. 5 has caches of 100 MB and 1,000 files, the same ratio at less work.",
    ],
    sweeps={
        "backhaul": comparison("network.backhaul", BACKHAULS, BACKHAULS, 180, users=2),
        "caches": comparison("network.cache", CACHES, [CACHES[0], *CACHES[-2:]], 180, users=3),
        "library": comparison("catalog.count", LIBRARIES, LIBRARIES[::4], 120, users=1, backhaul="500 Mbit/s"),
        "stations": Sweep(
            "coalitions",
            {"network.count": [10, 25, 50, 100, 200]},
            measure=negotiation,
            overrides=ONE_DOMAIN | {"network.cache": "100 MB", "catalog.count": 1000, "coordinator.enabled": False},
            repeats=3,
            quick={"vary": {"network.count": [10, 25]}},
        ),
    },
    figures={
        "fig2": chart("backhaul", "Backhaul"),
        "fig3": chart("caches", "Cache size"),
        "fig4": chart("library", "Files, of which a cache holds 100"),
        "fig5": Chart(
            Panel("stations", iterations, "Stations in the domain", "Iterations per station", "2 and 4 users coincide")
        ),
    },
    claims=[
        Claim(
            "Fig. 2: coalitions gain once the backhaul exceeds 200 Mbit/s.",
            "utility from 400 Mbit/s on; two users take 400",
            lambda data: utility(data, "backhaul")[1:],
            above(0),
        ),
        gain_claim(2, "backhaul", FEMTO, 0.21, SPARE),
        gain_claim(2, "backhaul", POPULAR, 0.45, SPARE),
        saving_claim(2, "backhaul", 0.45, SPARE),
        Claim(
            "Fig. 2: the utility levels off at large backhauls.",
            "its change from 800 to 1,000 Mbit/s",
            lambda data: utility(data, "backhaul")[-1] / utility(data, "backhaul")[-2] - 1,
            between(-0.05, 0.05),
            percent=True,
        ),
        Claim(
            "Fig. 3: the utility grows with the caches.",
            "its rise with each step",
            lambda data: np.diff(utility(data, "caches"), axis=0),
            above(0),
        ),
        gain_claim(3, "caches", FEMTO, 0.09, slice(-2, -1)),  # at the paper's 3 TB
        Claim(
            "Fig. 4: the utility falls as the library grows.",
            "its change with each step",
            lambda data: np.diff(utility(data, "library"), axis=0),
            below(0),
        ),
        gain_claim(4, "library", FEMTO, 0.23),
        gain_claim(4, "library", POPULAR, 0.46),
        saving_claim(4, "library", 0.46),
        Claim(
            "Fig. 5: a station with 2 users needs 17 iterations on average, which we read as at most.",
            "iterations per station",
            lambda data: data["stations"].samples("2 users", "iterations"),
            at_most(17),
        ),
        Claim(
            "Fig. 5: with 6 users it needs more.",
            "iterations with 6 users less those with 2; six leave no residual backhaul",
            lambda data: np.subtract(*(data["stations"].samples(f"{n} users", "iterations") for n in (6, 2))),
            above(0),
        ),
        Claim(
            "Fig. 5: the algorithm converges.",
            "proposals still open after ten minutes",
            lambda data: np.array([data["stations"].samples(f"{users} users", "proposing") for users in USERS]),
            at_most(0),
        ),
    ],
)
