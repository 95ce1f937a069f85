"""Scenario files: reading them, checking them and writing them back."""

from cellcache.scenario.load import load_scenario, scenario_toml
from cellcache.scenario.model import Scenario

__all__ = ["Scenario", "load_scenario", "scenario_toml"]
