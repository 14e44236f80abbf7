"""One pmf from start to end: priors, `Problem` and `Estimate`."""
