"""Equations of motion as heyoka expressions, their scaling, and propulsion."""
