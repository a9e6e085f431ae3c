"""What each order line does at a desk."""
