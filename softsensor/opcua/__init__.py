"""OPC UA on both sides: the client that reads a PLC, and the server that SCADA reads."""
