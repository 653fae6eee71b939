"""What the fit says of survival, in estimates, tables and sentences."""
