"""From bytes to cells: files, archives, encodings and the formats of tables."""
