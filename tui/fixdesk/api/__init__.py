"""What `from fixdesk import …` gives. Import it from there: this layout is internal."""
