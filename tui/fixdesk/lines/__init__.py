"""The order-line language."""
