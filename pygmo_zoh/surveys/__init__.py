"""Many legs at once, and porkchop charts."""
