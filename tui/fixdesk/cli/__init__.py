"""The commands, one a file. Each imports its work when it runs, so help and Tab come at once."""
