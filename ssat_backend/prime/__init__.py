"""SSAT-Prime: search with propagation, components, caching, learning and bounds."""
