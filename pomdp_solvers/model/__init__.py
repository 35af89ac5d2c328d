"""The POMDP model and beliefs over its states."""
