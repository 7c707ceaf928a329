"""From no guess to the best trajectory: guesses, starts, hops and refinement."""
