"""From one start to one local optimum."""
