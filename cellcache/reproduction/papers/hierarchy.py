"""Hierarchical caching in a macro cell and its femto cells, against FemtoCaching."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from cellcache.report import style
from cellcache.reproduction import Chart, Claim, Data, Panel, Paper, Sweep, above, at_least, below
from cellcache.scenario import Scenario
from cellmodel.arrays import Floats
from cellmodel.problem import Problem
from coordinator.solution import TimeLimit
from coordinator.solvers import solve

REQUESTS, CONTENTS, SEEDS = 516_135, 50_000, 5
WEEK = {"time.duration": "168 h", "time.epoch": "1 h", "demand.rate": REQUESTS / (168 * 3600)}
RATIOS = {f"φ = {ratio}": ratio for ratio in (1, 2, 3, 4)}  # of the macro cache to a femto cache
FEMTO, TRAFFIC, SUPPORTED = "femtocaching", "offloaded", "supported_requests"
RANKS = np.unique(np.geomspace(1, CONTENTS, 40).round().astype(int)).tolist()
LABELS = {FEMTO: "FemtoCaching"} | {name: f"Hierarchical, {name}" for name in RATIOS}
AXES = {"caches": "Femto cache, of the catalogue", "cells": "Femto cells"}


def both_schemes(scenario: Scenario) -> dict[str, dict[str, float]]:
    problem, network = scenario.problem, scenario.problem.network
    macro, *small = network.stations

    def figures(problem: Problem, solver: str) -> dict[str, float]:
        plan = solve(problem, solver, TimeLimit()).plan
        assert plan is not None
        return problem.objective.details(problem, plan)

    lines = {FEMTO: figures(problem, FEMTO)}
    for name, ratio in RATIOS.items():
        stations = (replace(macro, cache=ratio * small[0].cache), *small)
        lines[name] = figures(replace(problem, network=replace(network, stations=stations)), "hierarchical")
    return lines


def popularity(scenario: Scenario) -> dict[str, dict[str, float]]:
    """The share of requests at each of RANKS: by the law, and in a week drawn from it."""
    counts = np.sort(np.bincount(scenario.problem.requests().content, minlength=CONTENTS))[::-1]
    law = scenario.problem.demand.matrix().sum(axis=0)
    lines = {"law": law / law.sum(), "drawn": counts / counts.sum()}
    return {
        name: {f"rank_{rank}": float(shares[rank - 1]) for rank in RANKS} | {"contents": int(np.count_nonzero(shares))}
        for name, shares in lines.items()
    }


def draw_popularity(data: Data) -> Figure:
    figure, (axes,) = style.new_figure()
    drawn = style.looks(["drawn"])["drawn"] | {"linestyle": "none"}
    for name, look in (("drawn", drawn), ("law", style.BOUND)):
        shares = np.array([data["popularity"].samples(name, f"rank_{rank}").mean() for rank in RANKS])
        axes.loglog(RANKS, np.where(shares > 0, shares, np.nan), **look)
    axes.set(xlabel="Rank", ylabel="Share of requests")
    style.add_legend(figure, {"Drawn from the fit": drawn, "The paper's fit": style.BOUND})
    return figure


def traffic_chart(sweep: str) -> Chart:
    return Chart(
        Panel(sweep, TRAFFIC, AXES[sweep], "Traffic offloaded (%)", "All users", scale=100),
        Panel(sweep, "offloaded_without_macro_users", AXES[sweep], "Traffic offloaded (%)", "Femto users", scale=100),
        labels=LABELS,
    )


def requests_chart(sweep: str) -> Chart:
    return Chart(
        Panel(sweep, SUPPORTED, AXES[sweep], "Requests supported (thousands)", "All users", scale=1e-3),
        Panel(sweep, "supported_without_macro_users", AXES[sweep], "Requests supported (%)", "Femto users", scale=100),
        labels=LABELS,
    )


def gain(data: Data, sweep: str, line: str, metric: str) -> Floats:
    return data[sweep].samples(line, metric) / data[sweep].samples(FEMTO, metric) - 1


def every_line(data: Data, sweep: str, metric: str = TRAFFIC) -> Floats:
    """Lines × settings × seeds, with FemtoCaching first."""
    return np.array([data[sweep].samples(line, metric) for line in (FEMTO, *RATIOS)])


def gain_claim(figure: int, sweep: str, metric: str, line: str, size: float) -> Claim:
    what = "offloads up to {:.1%} more traffic" if metric == TRAFFIC else "supports up to {:.1%} more requests"
    return Claim(
        f"Fig. {figure}: with {line}, the hierarchy {what.format(size)} than FemtoCaching.",
        "its gain over all users",
        lambda data: gain(data, sweep, line, metric),
        at_least(size, no_effect=0),
        up_to=True,
        percent=True,
    )


GAINS = (  # as the paper gives them, for each of RATIOS
    (4, "caches", TRAFFIC, (0.353, 0.490, 0.584, 0.673)),
    (5, "caches", SUPPORTED, (0.355, 0.487, 0.578, 0.668)),
    (6, "cells", TRAFFIC, (0.625, 0.803, 0.948, 1.074)),
    (7, "cells", SUPPORTED, (0.653, 0.833, 0.967, 1.092)),
)

PAPER = Paper(
    citation='X. Li, X. Wang, K. Li and V. C. M. Leung, "Collaborative Hierarchical Caching for Traffic Offloading in '
    'Heterogeneous Networks"',
    assumptions=[
        "The paper's IRCache trace is not available. Demand follows its fit, with 516,135 requests in a week. A fifth "
        "of each cell's requests follow the cell's own ranking, and sizes are lognormal with a mean of 10 MB.",
        "The fit has a far lighter tail than any trace of that many contents: a cache of 5% serves over 99% of it. So "
        "a larger macro cache adds little here, and Fig. 3 shows the fit against requests drawn from it.",
        "Its text gives neither the four ratios φ of macro to femto cache nor the axes. Ours are φ = 1 to 4, caches of "
        "0.1% to 10%, and 5 to 20 cells.",
        "FemtoCaching gives macro users nothing, and femto cells do not overlap. By the paper's equation (1) that "
        "alone is a gain of 35% with 10 cells and 69% with 5. So each figure also shows femto users alone.",
        "The figures are those of the solver hierarchical, whose plan the stations reach exactly.",
    ],
    sweeps={
        "popularity": Sweep("hierarchy", measure=popularity, overrides=WEEK | {"demand.taste": 0}, repeats=SEEDS),
        "caches": Sweep(
            "hierarchy",
            {"network.cache": ["0.1%", "0.3%", "1%", "3%", "10%"]},
            measure=both_schemes,
            overrides=WEEK,
            repeats=SEEDS,
            quick={"vary": {"network.cache": ["0.1%", "1%", "10%"]}},
        ),
        "cells": Sweep(
            "hierarchy",
            {"network.small": [5, 10, 15, 20]},
            measure=both_schemes,
            overrides=WEEK | {"network.cache": "5%"},
            repeats=SEEDS,
            quick={"vary": {"network.small": [5, 10]}},
        ),
    },
    figures={
        "fig3": draw_popularity,
        "fig4": traffic_chart("caches"),
        "fig5": requests_chart("caches"),
        "fig6": traffic_chart("cells"),
        "fig7": requests_chart("cells"),
    },
    claims=[
        Claim(
            "Fig. 3: the fit describes a trace of 50,000 contents and 516,135 requests.",
            "contents that occur in so many requests drawn from it",
            lambda data: data["popularity"].samples("drawn", "contents"),
            at_least(CONTENTS),
        ),
        Claim(
            "Fig. 4: both schemes offload more as caches grow.",
            "rise of the share offloaded with each step",
            lambda data: np.diff(every_line(data, "caches"), axis=1),
            above(0),
            percent=True,
        ),
        Claim(
            "Fig. 4: the rise is steep at first, and then levels off.",
            "the last step's rise / the first one's",
            lambda data: np.divide(*np.diff(every_line(data, "caches"), axis=1).swapaxes(0, 1)[[-1, 0]]),
            below(1),
        ),
        Claim(
            "Fig. 6: both schemes offload more as cells are added.",
            "rise of the share offloaded with each step",
            lambda data: np.diff(every_line(data, "cells"), axis=1),
            above(0),
            percent=True,
        ),
        Claim(
            "Figs. 4 to 7: the hierarchy always beats FemtoCaching.",
            "its gain in traffic and in requests, over all users",
            lambda data: np.vstack(
                [gain(data, sweep, line, metric) for _, sweep, metric, _ in GAINS for line in RATIOS]
            ),
            above(0),
            percent=True,
        ),
        Claim(
            "Figs. 4 and 6: it does better as φ grows.",
            "rise of the share offloaded with each step of φ",
            lambda data: np.hstack([np.diff(every_line(data, sweep)[1:], axis=0) for sweep in AXES]),
            above(0),
            percent=True,
        ),
        *(
            gain_claim(figure, sweep, metric, line, size)
            for figure, sweep, metric, sizes in GAINS
            for line, size in zip(RATIOS, sizes, strict=True)
        ),
        Claim(
            "Fig. 4, without the macro users whom FemtoCaching leaves out: the gain of 67.3% with φ = 4.",
            "its gain in traffic over femto users",
            lambda data: gain(data, "caches", "φ = 4", "offloaded_without_macro_users"),
            at_least(0.673, no_effect=0),
            up_to=True,
            percent=True,
        ),
    ],
)
