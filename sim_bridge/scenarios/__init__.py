"""Scenarios: generated from parameters, or read from a user's SUMO configuration."""

from sim_bridge.scenarios.catalogue import BUILT_IN, load_scenario
from sim_bridge.scenarios.population.sets import SETS, members
from sim_bridge.scenarios.scenario import Scenario

__all__ = ["BUILT_IN", "SETS", "Scenario", "load_scenario", "members"]
