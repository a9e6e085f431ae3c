"""The one API behind the screen, the commands and certification."""
