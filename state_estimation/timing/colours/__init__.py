"""Timing learned from the colours that a feed has shown."""
