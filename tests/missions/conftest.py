import pytest


@pytest.fixture
def spice():
    """spiceypy, with no kernel loaded before or after."""
    import spiceypy

    spiceypy.kclear()
    yield spiceypy
    spiceypy.kclear()
