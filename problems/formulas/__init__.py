"""Families of formulas, built from parameters and a seed."""
