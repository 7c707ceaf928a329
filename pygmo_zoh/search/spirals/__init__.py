"""Transfers of many revolutions, solved with the true longitude as the clock."""
