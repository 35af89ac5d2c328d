"""What every solver shares: its input, its limits and its result."""
