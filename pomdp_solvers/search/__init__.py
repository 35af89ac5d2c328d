"""Heuristic search from the initial belief at a finite horizon."""
