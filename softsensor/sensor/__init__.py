"""The sensor: timestamped samples in, timestamped estimates out. No clock, socket or file."""
