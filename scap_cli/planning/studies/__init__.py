"""Questions about designs. Each is a loop around the simulator, by way of the backtests."""
