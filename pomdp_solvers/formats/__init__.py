"""Reading and writing models and policies."""
