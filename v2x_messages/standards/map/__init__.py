"""From MAP messages to a site."""
