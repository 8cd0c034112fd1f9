"""What is happening on the road: tracks, queues, signal timing, platoons and risk. All internal."""
