"""Findings, grades and remedies, from a study's results alone."""
