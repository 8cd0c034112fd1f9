"""One module for each paper: its model's card, its reward, its learner and the traffic that it learns in."""
