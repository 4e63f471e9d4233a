"""The answers of many series, alone and together."""
