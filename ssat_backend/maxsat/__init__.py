"""Quantified weighted MAX-SAT: the clause weight that one can secure against an adversary."""
