"""A terminal FIX client."""

__version__ = "0.1.0"
