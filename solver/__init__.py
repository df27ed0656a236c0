"""Numerics on plain arrays in SI units. Internal: the public surface is the `corridor` package.

Fields are indexed (x, y, z). Nothing here knows about geography, scenarios or result files.
"""
