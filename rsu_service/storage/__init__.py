"""What the service keeps on disk: recordings and learned state."""
