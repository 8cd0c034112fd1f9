"""From bytes or text to the values of a standard message."""
