"""Several fits that share parameters, and whose scores meet by date."""
