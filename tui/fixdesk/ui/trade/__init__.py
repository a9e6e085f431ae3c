"""The Trade tab."""
