"""The client side: reads a PLC's tags, and writes estimates back to it."""
