"""The headers and envelopes around a message, taken off one after another."""
