"""Standing between another program and its venue."""
