"""Ready-made POMDPs, each built from its problem's rules."""
