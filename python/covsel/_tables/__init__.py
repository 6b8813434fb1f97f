"""The labelled table of numbers, and the labelled covariance."""
