"""pygmo algorithms, global search and refinement."""
