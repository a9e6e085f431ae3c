"""Finding the attempts at cases in a log, for the judge."""
