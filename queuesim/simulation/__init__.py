"""Simulation: customers go into an engine, a record comes out, and all else derives from it."""
