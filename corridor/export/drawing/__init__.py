"""The colours, keys and relief that the map, the report and the GIS styles share."""
