"""Each vehicle over time, and its place on an approach."""
