"""When a market is open. The reader, the grid, the blocks and the clock share this."""
