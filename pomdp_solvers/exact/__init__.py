"""Exact dynamic programming on sets of value vectors."""
