"""Two logs of one session, side by side."""
