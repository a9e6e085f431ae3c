"""Books, from FIX market data or HSVF."""
