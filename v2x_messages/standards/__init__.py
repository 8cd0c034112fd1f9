"""ETSI and SAE messages, turned into native ones at the edge, and back. Nothing here is public API."""
