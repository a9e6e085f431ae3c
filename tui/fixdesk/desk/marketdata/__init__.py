"""The desk's subscriptions to market data, and the prices that it takes from the books."""
