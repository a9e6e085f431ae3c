"""The QuickFIX child process and its supervisor."""
