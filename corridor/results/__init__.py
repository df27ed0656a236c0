"""From responses to hours, and from hours to the statistics of every case at every receptor."""
