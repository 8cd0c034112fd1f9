"""What advice does to the traffic here: the scorecard, and the randomised trial."""
