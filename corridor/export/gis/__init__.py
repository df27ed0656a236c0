"""Rasters, layers, tables and styles for a GIS or a spreadsheet."""
