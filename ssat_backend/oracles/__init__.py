"""Methods that put their questions to a SAT solver."""
