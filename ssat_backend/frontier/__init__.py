"""The frontier method: solving chain-shaped formulas through weight vectors."""
