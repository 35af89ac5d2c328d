"""Solving a formula by compiling it into a binary decision diagram."""
