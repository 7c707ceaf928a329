"""From bytes to tables, and from quantities to numbers."""
