"""Policies: what they are, and how to run and evaluate them."""
