"""The simulated world: SUMO through TraCI, drivers, scenarios, studies and the `rsu-sim` command."""
