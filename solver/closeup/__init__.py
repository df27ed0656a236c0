"""Flow and transport within metres of a wagon or a street, where the shape of things matters.

A vertical section is a grid one cell, and one metre, deep in y.
"""
