"""The rules that the papers put around their models."""
