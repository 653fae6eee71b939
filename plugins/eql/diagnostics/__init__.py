"""Checks of the fit and of its assumptions. None changes the coefficients."""
