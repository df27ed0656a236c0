"""The findings in plain words, worded once for the terminal, the map and the report."""
