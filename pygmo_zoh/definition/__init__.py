"""Problem files and units, to UDPs."""
