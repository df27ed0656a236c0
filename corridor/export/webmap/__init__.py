"""map.html."""
