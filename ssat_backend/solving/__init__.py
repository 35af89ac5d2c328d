"""What every method shares (options, limits, results), and the choice among methods."""
