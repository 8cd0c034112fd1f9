"""Signal timing: from the feed, learned from colours, or estimated from vehicles."""
