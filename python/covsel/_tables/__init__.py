"""Labelled numbers: checks, filters, correlations and Cox regression."""
