"""Recordings: reading them, replaying sensors on them, and scoring the result."""
