from dataclasses import replace
from math import inf, nan

from records import made_record

from agents.reports import Account
from cellcache.results import results_of
from cellcache.results.verdict import verdict_of


def verdict(record):
    return " ".join(results_of(record).verdict())


def test_it_names_the_winner_and_places_the_best_decentralized_strategy():
    values = {"edge": [200, 200], "auction": [150, 104], "central:solver=best": [102, 102]}
    assert results_of(made_record(values, [100, 100])).verdict() == [
        "central:solver=best won with 102 per hour: 1.9% below auction and 49.0% below edge.",
        "The best decentralized strategy, auction, ended 4.0% above the lower bound of 100 per hour "
        "and 2.0% above the central plan, with 200 B of X2 signalling.",
        "It first came within 5% of the bound after 20 s and 200 B of X2 signalling.",
    ]


def test_a_tie_has_no_winner():
    text = verdict(made_record({"a": [100.01], "b": [100], "c": [200]}, [nan]))
    assert "b and a tied at 100 per hour: 50.0% below c." in text
    assert "No lower bound was proven" in text
    assert "won" not in text


def test_it_says_when_the_whole_run_favoured_another():
    record = made_record({"a": [100], "b": [200]}, [100])
    record.strategies["a"].totals[:, Account.FILL_COST] = 7
    assert "with fills and rent, b won with 28: 50.0% below a." in verdict(record)


def test_what_was_measured_breaks_a_tie():
    record = made_record({"a": [100], "b": [100]}, [100])
    record.strategies["a"].totals[:, Account.FILL_COST] = 7
    assert "strategy, b, ended" in verdict(record) and "b won with 28" in verdict(record)


def test_a_milestone_within_an_outage_says_so():
    summary = results_of(made_record({"a": [150, 104, 150]}, [100] * 3)).summary
    for until, mentioned in ((20, True), (10, False)):
        summary["events"] = [{"kind": "station-down", "station": "007", "at": 0, "until": until}]
        assert ("during an outage" in " ".join(verdict_of(summary))) == mentioned


def test_without_a_coordinator_it_ranks_what_was_measured():
    record = made_record({"a": [], "b": []}, [], epochs=[0])
    record.scenario = replace(record.scenario, coordinator=False)
    assert "coordinator was off" in verdict(record)
    assert "a and b tied at 28." in verdict(record)


def test_it_owns_up_to_what_spoils_the_figures():
    record = made_record({"a": [0], "b": [inf]}, [0], planned=6)
    record.bound_timed_out = record.strategies["a"].timed_out = True
    record.strategies["b"].totals[1, Account.BUSY] = 10
    text = verdict(record)
    for words in "after 10 s of 1 min", "bound is 0", "infinite for b", "1 or more at 007", "the bound and a met its":
        assert words in text
