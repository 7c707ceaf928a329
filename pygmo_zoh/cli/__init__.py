"""The ``pygmo-zoh`` command."""
