"""A frequentist test of each pair's partial correlation."""
