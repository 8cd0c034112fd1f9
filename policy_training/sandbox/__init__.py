"""Hundreds of single lanes simulated at once in NumPy, where SUMO with the engine would be too slow.

It stands in for the drivers, the engine's estimates, the controllers and the guard. Its step is one second.
"""
