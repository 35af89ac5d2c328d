"""Strategies of the existential player, as shared graphs."""
