"""Certification: cases, the judge and the runner."""
