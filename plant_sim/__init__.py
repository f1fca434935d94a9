"""Simulated plants, served over OPC UA. It shares no code with the sensor that it tests."""
