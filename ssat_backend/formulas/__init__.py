"""Finite-domain SSAT formulas."""
