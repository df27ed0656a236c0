"""The grid, what stands on it, and the response of the air to each release at unit rate."""
