"""Anytime search for infinite horizons, between a lower and an upper bound."""
