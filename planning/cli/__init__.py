"""The `pomdp-prime` command."""
