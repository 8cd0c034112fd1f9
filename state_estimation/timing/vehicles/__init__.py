"""Timing with no feed: a fixed-time plan, estimated from where vehicles stand and when they cross."""
