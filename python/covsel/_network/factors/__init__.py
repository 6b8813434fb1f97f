"""Hidden factors: finding them, rotating their loadings and taking them out."""
