"""Choosing alpha, and measuring how stable edges are."""
