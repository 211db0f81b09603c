"""Changing a model by hand: its drafts, and what each of them gives."""
