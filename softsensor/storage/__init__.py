"""Keeps what the sensors have learned on disk, from one run to the next."""
