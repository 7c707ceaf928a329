"""A solution in the forms that other tools read."""
