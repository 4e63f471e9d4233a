"""The search for the greatest likelihood, whatever the design."""
