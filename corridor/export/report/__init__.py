"""report.html and its charts, maps and PDF."""
