"""Runs a scenario from start to finish."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from agents.setup import Choice, Setup
from agents.strategies.central import Central
from cellcache.engine import Engine
from cellcache.interrupts import Interrupted, deferred_interrupt
from cellcache.observer import Observer
from cellcache.partition import partition
from cellcache.results import Results, results_of
from cellcache.results.folder import MessageLog, claim, release, save
from cellcache.results.record import Execution, RunRecord, StrategyRecord
from cellcache.runtimes import Runtime
from cellcache.runtimes.local import LocalRuntime
from cellcache.scenario.model import Scenario
from cellmodel.catalog import Catalog
from cellmodel.errors import InputError, suggest
from cellmodel.problem import Problem
from coordinator.coordinator import Coordinator
from coordinator.planner import Planner
from coordinator.solvers import solvers_for

MOST_DEFAULT_ACTORS = 16


def run(
    scenario: Scenario,
    *,
    runtime: str = "ray",
    actors: int | None = None,
    address: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    log_messages: bool = False,
    observers: Sequence[Observer] = (),
) -> Results:
    """Ctrl-C ends the run after its current epoch: what was finished is saved, and `Interrupted` carries it."""
    started = time.perf_counter()
    problem = replace(scenario.problem, catalog=Catalog(scenario.problem.catalog.sizes))  # names stay here
    choices = _choices(scenario)
    coordinator = _coordinator(scenario, problem, choices)
    group_of = partition(problem.network, _group_count(runtime, actors, address, len(problem.network)))
    groups = [np.flatnonzero(group_of == group) for group in range(group_of.max() + 1)]
    if log_messages and out is None:
        raise InputError("The message log is written into the result folder. Name one with --out.")
    learns = scenario.knowledge == "learned"
    setups = [
        Setup(
            replace(problem, demand=problem.demand.share(stations)),
            choices,
            group_of,
            group,
            learns,
            scenario.memory,
            scenario.coordinator,
            log_messages,
        )
        for group, stations in enumerate(groups)
    ]
    strategies = {choice.name: StrategyRecord(choice.kind, len(problem.network)) for choice in choices}
    record = RunRecord(scenario, strategies, Execution(runtime, len(groups)))

    with ExitStack() as stack:
        if out is not None:
            claim(out, overwrite)
            stack.callback(release, out)
            observers = [*observers, *([MessageLog(out)] if log_messages else [])]
        with _start(record, setups, coordinator, address, observers) as started_runtime:
            record.execution.startup_seconds = time.perf_counter() - started
            _emulate(Engine(started_runtime, record, choices, groups), observers)
        results = results_of(record)
        if out is not None:
            save(results, out)
    if not record.finished:
        raise Interrupted(results)
    return results


def _emulate(engine: Engine, observers: Sequence[Observer]) -> None:
    record, started = engine.record, time.perf_counter()
    record.activity = ""
    try:
        with deferred_interrupt() as interrupt:
            while not (engine.done or interrupt.is_set()):
                engine.step()
                record.execution.emulation_seconds = time.perf_counter() - started
                for observer in observers:
                    observer.stepped(record)
            record.activity = "The coordinator is finishing"
            if record.epochs:
                engine.conclude()
            record.finished = engine.done
    except KeyboardInterrupt:
        pass  # in mid-step, so the final reports are lost, but every finished epoch is in the record
    record.execution.waiting_seconds = time.perf_counter() - started - record.execution.emulation_seconds
    record.activity = ""
    for observer in observers:
        observer.changed(record)


@contextmanager
def _start(
    record: RunRecord,
    setups: list[Setup],
    coordinator: Coordinator | None,
    address: str | None,
    observers: Sequence[Observer],
) -> Iterator[Runtime]:
    def tell(activity: str | None = None) -> None:
        record.activity = record.activity if activity is None else activity
        for observer in observers:
            observer.changed(record)

    if record.execution.runtime == "local":
        from agents.warmup import warm_up

        tell("Preparing the stations")
        warm_up(setups[0])
        yield LocalRuntime(setups, coordinator)
    else:
        from cellcache.runtimes.ray.runtime import ray_runtime

        with ray_runtime(setups, coordinator, address, record.execution, tell) as started:
            yield started


def _choices(scenario: Scenario) -> tuple[Choice, ...]:
    if not scenario.strategies:
        raise InputError("There is no strategy to run. Name one with --strategy; `cellcache list` shows them.")
    return tuple(Choice.parse(name, scenario.problem.objective) for name in dict.fromkeys(scenario.strategies))


def _coordinator(scenario: Scenario, problem: Problem, choices: Sequence[Choice]) -> Coordinator | None:
    planners = {}
    for index, choice in enumerate(choices):
        if isinstance(central := choice.kind(**choice.arguments), Central):
            if not scenario.coordinator:
                raise InputError(f"The strategy {choice.name!r} needs the coordinator. Set coordinator.enabled = true.")
            if problem.objective.scheduled and scenario.knowledge == "learned":
                raise InputError('A schedule is planned from requests known in advance. Set knowledge = "known".')
            solvers_for(problem.objective.name).parse(central.solver)
            planners[index] = Planner(problem, central.solver, central.every, scenario.knowledge == "learned")
    return Coordinator(problem, scenario.time_limit, planners) if scenario.coordinator else None


def _group_count(runtime: str, actors: int | None, address: str | None, stations: int) -> int:
    if runtime not in ("ray", "local"):
        raise InputError(f"There is no runtime {runtime!r}. {suggest(runtime, ('ray', 'local'))}")
    if address is not None and runtime == "local":
        raise InputError(
            "An address names a Ray cluster, which the local runtime does not use. Leave out one of the two."
        )
    if actors is None:
        return 1 if runtime == "local" else min(stations, MOST_DEFAULT_ACTORS)
    if actors < 1:
        raise InputError(f"There must be at least one actor, not {actors}.")
    return min(actors, stations)
