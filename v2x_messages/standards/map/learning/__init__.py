"""Approaches lengthened along the paths that vehicles drove to them."""
