"""The market on an HSVF feed, over TCP."""
