"""Binance Spot's gateway, in front of the same matching core."""
