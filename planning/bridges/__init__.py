"""Bridges to other libraries: pomdp-py and Gymnasium."""
