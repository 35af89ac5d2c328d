"""Model counting: plain, weighted and projected."""
