"""Factors between units."""

UG_PER_KG = 1e9
HOUR_S = 3600.0
DAY_S = 86_400.0
KELVIN = 273.15
