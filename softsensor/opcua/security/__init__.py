"""Certificates, trust and logins, for both sides."""
