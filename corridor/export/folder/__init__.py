"""The output folder: what goes into it, and how it is replaced."""
