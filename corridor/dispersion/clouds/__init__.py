"""What only a moving cloud can tell, in one condition: momentary peaks, spills, and the film."""
