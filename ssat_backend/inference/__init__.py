"""Inference in Bayesian and Markov networks, by encoding each query as an SSAT formula."""
