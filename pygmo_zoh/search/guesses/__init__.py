"""First guesses, made from the problem alone."""
