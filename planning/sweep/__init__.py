"""Experiments at scale: problems x horizons x solvers x seeds, each run in its own process."""
