"""The server side: the tags that SCADA reads.

It is asyncua's server. Each subclass here says which fault of its parent it mends.
"""
