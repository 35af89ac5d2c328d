"""Compiles forbidden actions away, so that no solver needs to know of them."""
