"""A soft sensor: estimates what a plant's instruments report too slowly, or not at all.

The names exported here, and those of `softsensor.filters`, are the public Python interface.
"""

from softsensor.config.load import load_sensors
from softsensor.models.lags import FirstOrder, SecondOrder
from softsensor.models.state_space import StateSpace
from softsensor.sensor.estimate import Estimate, Status
from softsensor.sensor.sensor import Sensor
from softsensor.sensor.settings import Input, Options, Output, State
from softsensor.version import __version__

__all__ = [
    "Estimate",
    "FirstOrder",
    "Input",
    "Options",
    "Output",
    "SecondOrder",
    "Sensor",
    "State",
    "StateSpace",
    "Status",
    "__version__",
    "load_sensors",
]
