"""Solving an encoding by summing out its variables: the search's partner on narrow formulas."""
