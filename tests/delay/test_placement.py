import itertools
import math

import numpy as np
import pytest
from builders import CASES

import cellcache
from cellcache.scenario import load_scenario
from cellmodel.catalog import Catalog
from cellmodel.clock import Clock
from cellmodel.demand.poisson import PoissonDemand
from cellmodel.errors import InputError
from cellmodel.network import Link, Network, Station
from cellmodel.objectives.delay import Delay
from cellmodel.plan import Plan
from cellmodel.problem import Problem
from coordinator import memory
from coordinator.solution import TimeLimit
from coordinator.solvers import lower_bound, solve
from coordinator.solvers.delay import tables
from coordinator.solvers.delay.search import Search


def odd_problem(seed, contents=4, loads=(0.05, 0.3, 0.6, 1.5)):
    """Three stations, with unlimited and empty caches, idle users, slow links, and fast ones that have latency."""
    random = np.random.default_rng(seed)
    sizes = random.integers(10**5, 12 * 10**5, contents)
    stations = [
        Station(
            f"s{i}",
            cache=random.choice([0, math.inf, *random.uniform(0.15, 0.6, 8) * sizes.sum()]),
            radio=random.choice([1e7, 1e7, 2e6, math.inf]),
            backhaul=random.choice([6e5, 6e5, 1e6, 3e6, math.inf if i else 6e5]),
            backhaul_latency=random.choice([0, 0, 0.05, 0.5]),
            tier="macro" if i == seed % 3 == 0 else "small",
        )
        for i in range(3)
    ]
    links = [
        Link((a.id, b.id), random.choice([3e6, 3e6, 1e6, 6e5, math.inf]), random.choice([0, 0, 0.02, 1]))
        for a, b in itertools.combinations(stations, 2)
        if random.random() < 0.8
    ]
    rates = random.lognormal(0, 1, (3, contents)) * (random.random((3, contents)) < 0.9)
    rates *= random.choice(loads) / contents
    rates[-1] *= seed % 7 > 0
    network, objective = Network(tuple(stations), tuple(links)), Delay(("fixed", "redrawn")[seed % 2])
    return Problem(network, Catalog(sizes), PoissonDemand.from_matrix(rates), objective, Clock(1.0, 1.0), seed)


def plain_delay(problem):
    """The mean delay as a function of who holds what, straight from the model."""
    stations, index, sizes = problem.network.stations, problem.network.index, problem.catalog.sizes.tolist()
    all_rates, redrawn, mean = problem.demand.matrix().tolist(), problem.objective.redraws_sizes, np.mean(sizes)
    routes = [
        [(1 / s.radio, 0, 0, i), (1 / min(s.radio, s.backhaul), 1, s.backhaul_latency, -1)]
        for i, s in enumerate(stations)
    ]
    for link in problem.network.links:
        for i, j in itertools.permutations(index[end] for end in link.ends):
            if stations[i].tier == "small":
                routes[i].append((1 / min(stations[i].radio, link.bandwidth), 1, link.latency, j))
    for own in routes:  # the fastest first; of equal ones the own cache, and then the lowest latency
        own.sort()

    def delay(held):
        pending = 0.0
        for own, rates in zip(routes, all_rates, strict=True):
            load = squares = 0.0
            for content, rate in enumerate(rates):
                pace, _, latency, _ = next(route for route in own if route[3] < 0 or held[route[3]][content])
                service = pace * (mean if redrawn else sizes[content])
                load, squares = load + rate * service, squares + rate * service**2 * (1 + redrawn)
                pending += rate * latency
            pending += load + sum(rates) * squares / (2 * (1 - load)) if load < 1 else math.inf
        return pending / sum(map(sum, all_rates))

    return delay


def plain_greedy(problem, per_byte):
    """The paper's algorithm, which evaluates the whole network for every candidate."""
    sizes, caches, delay = problem.catalog.sizes, problem.network.column("cache"), plain_delay(problem)
    held = np.zeros((len(caches), len(sizes)), bool)
    while True:
        now, most, chosen = delay(held), 0.0, None
        for copy in zip(*np.nonzero(~held & (sizes <= (caches - held @ sizes)[:, None])), strict=True):
            held[copy] = True
            gain = now - delay(held)
            held[copy] = False
            score = gain / sizes[copy[1]] if per_byte else gain
            if gain > 1e-13 * now and score > most * (1 + 1e-9):
                most, chosen = score, copy
        if chosen is None:
            return held
        held[chosen] = True


def preset(seed=1, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return load_scenario("queueing", overrides=overrides, seed=seed).problem


def assert_fits(problem, plan):
    assert (plan.matrix(len(problem.catalog)) @ problem.catalog.sizes <= problem.network.column("cache")).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_value_is_the_formulas(seed):
    problem, held = odd_problem(seed, 8), np.random.default_rng(seed).random((3, 8)) < 0.35
    assert problem.value(Plan.from_matrix(held)) == pytest.approx(plain_delay(problem)(held))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("name", ["cgc", "hgc"])
def test_the_fast_greedy_picks_what_the_plain_one_picks(name, seed):
    problem = odd_problem(seed, 12, loads=(0.05, 0.2))
    assert math.isfinite(problem.value(Plan.empty(3)))
    assert np.array_equal(solve(problem, name, TimeLimit()).plan.matrix(12), plain_greedy(problem, name == "hgc"))


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_and_the_bound_against_trying_all_placements(seed):
    problem, subsets = odd_problem(seed), np.array(list(itertools.product([0, 1], repeat=4)))
    fitting = [subsets[subsets @ problem.catalog.sizes <= each.cache].tolist() for each in problem.network.stations]
    lowest = min(map(plain_delay(problem), itertools.product(*fitting)))
    search = Search(problem, "best", TimeLimit())
    search.price()
    assert search.bound <= lowest * (1 + 1e-9)
    found = solve(problem, "exact", TimeLimit())
    assert_fits(problem, found.plan)
    assert found.optimal and found.value == pytest.approx(lowest, rel=2e-6)


@pytest.mark.parametrize("seed", range(5))
def test_with_redrawn_sizes_and_links_as_slow_as_the_backhaul_cooperation_gains_nothing(seed):
    problem = preset(seed, delay__sizes="redrawn", network__link_bandwidth="5 Mbit/s")
    mpc, cgc, lgc, hgc = (solve(problem, name, TimeLimit()) for name in ("mpc", "cgc", "lgc", "hgc"))
    assert np.array_equal(cgc.plan.matrix(100), mpc.plan.matrix(100))
    assert hgc.value == pytest.approx(lgc.value, rel=0.01)
    assert hgc.value < mpc.value


@pytest.mark.parametrize("name", ["cgc", "hgc", "best"])
def test_greedy_finds_its_way_out_of_overload(name):
    problem = preset(demand__rate=[0.2, 0.5, 1.3])
    assert problem.value(Plan.empty(3)) == math.inf
    assert solve(problem, name, TimeLimit()).value < math.inf


def test_an_overload_that_no_placement_cures_is_null_and_named():
    overrides = {"demand.rate": [0.1, 0.1, 50], "catalog.count": 10, "network.cache": "10%"}
    summary = cellcache.solve(load_scenario("queueing", overrides=overrides), "exact").summary
    assert (summary["value"], summary["gap"], summary["details"]["formula_overloaded"]) == (None, None, ["s2"])
    assert summary["details"]["always_overloaded"]


@pytest.mark.parametrize("sizes", ["fixed", "redrawn"])
def test_best_beats_the_greedy_ones_and_is_near_its_bound(sizes):
    problem = preset(delay__sizes=sizes)
    found = solve(problem, "best", TimeLimit())
    assert_fits(problem, found.plan)
    assert found.value <= min(solve(problem, name, TimeLimit()).value for name in ("mpc", "lgc", "cgc", "hgc"))
    assert lower_bound(problem, TimeLimit()).bound == found.bound < found.value < 1.01 * found.bound


@pytest.mark.parametrize(("sizes", "optimum"), [("fixed", 0.539064), ("redrawn", 0.276884)])
def test_the_known_cases(sizes, optimum):
    solved = cellcache.solve(load_scenario(CASES / f"delay-{sizes}.toml"), "exact")
    assert solved.optimal and solved.value == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("name", ["best", "exact"])
def test_out_of_time_there_is_a_plan_and_no_claim(name):
    found = solve(preset(), name, TimeLimit(0))
    assert_fits(preset(), found.plan)
    assert (found.timed_out, found.optimal, found.bound) == (True, False, None)
    assert found.value <= solve(preset(), "lgc", TimeLimit()).value


def test_what_is_too_large_is_refused_with_a_solver_that_suits(monkeypatch):
    for module in (memory, tables):
        monkeypatch.setattr(module, "machine_memory", lambda: 10**4)
    for name, instead in [("exact", "best"), ("hgc", "lgc")]:
        with pytest.raises(InputError, match=f"Use the solver '{instead}'"):
            solve(preset(), name, TimeLimit())
        assert solve(preset(), instead, TimeLimit()).plan
    assert "lgc" in solve(preset(), "best", TimeLimit()).details["method"]


def test_a_network_without_any_delay_is_refused():
    with pytest.raises(InputError, match="Give the stations a radio rate"):
        load_scenario({"objective": "delay", "network": {"kind": "mesh", "count": 2}})
