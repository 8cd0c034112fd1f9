"""The simulated street: SUMO, its vehicles, their drivers and radios, and the signals."""
