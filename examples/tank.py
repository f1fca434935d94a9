import numpy as np


def tank(level, inflow, area, outlet):
    """A tank that drains through an orifice. Returns the derivatives, and the other outputs."""
    outflow = outlet * np.sqrt(level)
    return {"level": (inflow - outflow) / area}, {"outflow": outflow}
