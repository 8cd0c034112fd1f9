"""How a run turned out, from SUMO's own truth."""
