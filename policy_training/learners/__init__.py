"""Learning algorithms. They know arrays, not traffic."""
