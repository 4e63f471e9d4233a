"""Several assets in one table or one folder."""
