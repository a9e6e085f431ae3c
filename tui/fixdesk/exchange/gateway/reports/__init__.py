"""What the exchange tells clients about their orders."""
