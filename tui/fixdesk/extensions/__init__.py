"""Messages that only one venue has, each set behind the interface in `base`."""
