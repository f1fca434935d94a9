"""The server side: the tags that SCADA reads."""
