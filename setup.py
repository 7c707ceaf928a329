"""Installs ``udps/`` as ``pygmo_zoh.udps``. Everything else is in pyproject.toml."""

from setuptools import find_namespace_packages, find_packages, setup

catalogue = [f"pygmo_zoh.{name}" for name in find_namespace_packages(include=["udps", "udps.*"])]

setup(
    packages=find_packages(include=["pygmo_zoh", "pygmo_zoh.*"]) + catalogue,
    package_dir={"pygmo_zoh.udps": "udps"},
    package_data={"": ["*.toml", "py.typed"]},
)
