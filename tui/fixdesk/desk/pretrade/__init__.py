"""The pre-trade checks, which every request passes on its way out."""
