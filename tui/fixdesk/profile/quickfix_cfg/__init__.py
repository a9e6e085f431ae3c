"""Importing a QuickFIX settings file."""
