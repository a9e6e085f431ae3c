"""Clients' application messages in, and the venue's reports and market data out."""
