"""The matching core. It does no I/O, and knows neither FIX nor any venue."""
