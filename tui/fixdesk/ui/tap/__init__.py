"""The screen of `fixdesk tap`."""
