"""What `fixdesk` shows when no profile is named."""
