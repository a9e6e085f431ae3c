"""A small FIX acceptor: sockets, logons and sequence numbers."""
