"""Files of bodies: a reader for each format, and the mapping that they all give."""
