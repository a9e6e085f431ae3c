"""The process that runs QuickFIX for one connection."""
