"""Recordings: every message that reached the engine, and every step it took, as JSON Lines."""
