"""Whole jobs: a study and its tiles, a comparison, a calibration, and opening a finished folder."""
