"""FIX market data, as the exchange publishes it."""
