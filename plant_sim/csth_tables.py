"""The tank heater's calibration tables, between mA and SI units (and cm for the height)."""

from collections.abc import Callable

import numpy as np


def _table(points: str, x_unit: float = 1.0, y_unit: float = 1.0) -> Callable[[float], float]:
    x, y = (np.array([pair.split(":") for pair in points.split()], float) * [x_unit, y_unit]).T
    return lambda value: float(np.interp(value, x, y))


cold_flow = _table("4:0 5:1.9 6:2.8 8:4.0 10:5.6 12:7.7 14:10.5 16:13.8 18:17.5 20:20.8", 1, 1e-5)
cold_meter = _table(
    "4:4.335 5:5.71 6:6.32 7:6.925 8:7.5 9:8.075 10:8.87 11:9.78 13:11.94 15:14.68 18:19.53 21:24.2"
)
steam_heat = _table("4:0 7.5:2.24 9:2.61 11:4.65 14:8.89 17:13.60 20:15.04", 1, 1e3)
thermometer = _table("24:7.785 30:8.61 31:8.76 36.5:9.59 44.5:10.80 48:11.38 61:13.52 65:14.20")
height = _table("0:1.0 1:6.5 2:13.5 2.5:15.3 3:18.5 4:24.9 5:31.2 6:37.5 7:44.0 7.5:47.3", 1e-3)
level_meter = _table(
    "0:3.559 1:6.016 2:9.027 2.5:9.797 3:11.17 4:13.86 5:16.54 6:19.24 7:22.05 7.5:23.47", 1e-3
)
