"""Paired comparisons: running them, their intervals, and the report."""
