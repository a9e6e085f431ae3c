"""Leading a client through its cases."""
