"""Text and plots of a flight."""
