"""POMDPs as SSAT formulas, and strategies as policies (Salmon 2018, 5.1)."""
