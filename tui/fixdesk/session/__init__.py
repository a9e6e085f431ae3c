"""The FIX session layer as its messages show it, with no I/O."""
