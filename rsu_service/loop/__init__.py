"""The receive, step and publish loop, and the two clocks that cut it into cycles."""
