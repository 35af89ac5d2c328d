"""Rewriting a formula into a simpler one of the same value."""
