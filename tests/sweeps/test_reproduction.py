import csv
from math import inf, nan

import numpy as np
import pytest
from pytest import approx

from cellcache.cli import main
from cellcache.reproduction import Chart, Claim, Panel, Paper, Sweep, above, at_least, at_most, between, paper
from cellcache.reproduction.claims import FAILS, HOLDS, IN_PART, UNTESTED
from cellcache.scenario import load_scenario
from cellcache.sweeps.grid import points_of

HALF_WIDTH = 4.302653 * 0.01 / 3**0.5  # of three samples 0.01 apart


def judged(rows, expected, up_to=False):
    return Claim("", "", lambda data: np.array(rows), expected, up_to).judge({})


def around(*means):
    return [[mean - 0.01, mean, mean + 0.01] for mean in means]


@pytest.mark.parametrize(
    "rows, expected, up_to, verdict",
    [
        (around(0.4, 0.5), at_least(0.3), False, HOLDS),
        (around(0.31), at_least(0.3), False, IN_PART),  # the interval reaches below
        (around(0.29), at_least(0.3), False, FAILS),
        (around(0.1, 0.5), at_least(0.3), False, IN_PART),
        (around(0.1, 0.5), at_least(0.3), True, HOLDS),
        (around(0.1, 0.2), at_least(0.3, no_effect=0), False, IN_PART),
        (around(0.01, 0.2), at_least(0.3, no_effect=0), False, FAILS),
        (around(0.01, 0.2), at_least(0.3, no_effect=0), True, IN_PART),
        (around(0.8), at_most(0.5, no_effect=1), False, IN_PART),
        (around(1.2), at_most(0.5, no_effect=1), False, FAILS),
        (around(1.5, 2.5), between(1, 2), False, IN_PART),
        ([[0, 0, 0]], above(0), False, FAILS),  # a tie beats nothing
        ([[0, 0, 0]], at_least(0), False, HOLDS),
        ([[3, inf, 3]], at_least(2), False, HOLDS),
        ([[1, inf, 1]], at_most(2), False, FAILS),
        ([[1, nan, 1]], above(0), False, UNTESTED),
        ([[1]], above(0), False, UNTESTED),
    ],
)
def test_the_rule(rows, expected, up_to, verdict):
    assert judged(rows, expected, up_to).verdict == verdict


@pytest.mark.parametrize("up_to, mean", [(False, 0.1), (True, 0.5)])
def test_the_figure_is_that_of_the_deciding_setting(up_to, mean):
    found = judged(around(0.4, 0.1, 0.5), at_least(0.3), up_to)
    assert (found.mean, found.ci_low, found.ci_high) == approx((mean, mean - HALF_WIDTH, mean + HALF_WIDTH))
    assert (found.met, found.settings, found.seeds) == (2, 3, 3)


def by_seed(scenario):
    return {"mine": {"value": scenario.problem.seed}}


def broken(scenario):
    return {"mine": {"value": 1 / (scenario.problem.seed - 2)}}


def test_the_command_judges_draws_and_leaves_out_what_failed(tmp_path, monkeypatch, capsys):
    skews = {"demand.skew": [0.5, 1]}
    made_up = Paper(
        "A made-up paper",
        ["Nothing is real."],
        {"good": Sweep("demo", skews, measure=by_seed), "bad": Sweep("demo", skews, measure=broken)},
        {name: Chart(Panel(name, "value", "Skew", "Seed")) for name in ("good", "bad")},
        [
            Claim(f"{name} | [/]", "seed", lambda d, n=name: d[n].samples("mine"), at_most(5))
            for name in ("good", "bad")
        ],
    )
    monkeypatch.setattr(paper, "paper_names", lambda: ["made"])
    monkeypatch.setattr(paper, "load_paper", lambda name: made_up)
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "--quick", "--runtime", "local", "--out", str(tmp_path)])
    assert stop.value.code == 1 and "good | [/]" in capsys.readouterr().out
    good, bad = csv.DictReader((tmp_path / "claims.csv").read_text("utf-8").splitlines())
    assert (good["verdict"], good["mean"], good["seeds"], bad["verdict"]) == (HOLDS, "2", "3", UNTESTED)
    assert {path.name for path in (tmp_path / "made").glob("*.p*")} == {"good.png", "good.pdf"}
    text = (tmp_path / "claims.md").read_text("utf-8")
    assert "- Nothing is real." in text and "--quick" in text and "ZeroDivisionError" in text


@pytest.mark.parametrize("name", paper.paper_names())
def test_every_paper_is_whole_and_its_settings_load(name):
    found = paper.load_paper(name)
    assert found.figures and found.claims and found.assumptions
    for each in (version for sweep in found.sweeps.values() for version in (sweep, sweep.quickened())):
        assert each.repeats > 1
        load_scenario(each.preset, overrides={**each.overrides, **points_of(each.vary)[0]})
