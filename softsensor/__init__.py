"""A soft sensor: estimates what a plant's instruments report too slowly, or not at all.

The names exported here, and those of `softsensor.filters`, are the public Python interface.
"""

from softsensor.config.load import load_sensors
from softsensor.models.csth import Csth
from softsensor.models.cstr import Cstr
from softsensor.models.lags import FirstOrder, SecondOrder
from softsensor.models.python_model import PythonModel
from softsensor.models.state_space import StateSpace
from softsensor.models.sum import Sum, Term
from softsensor.sensor.diagnosis import Finding
from softsensor.sensor.estimate import Estimate, Status
from softsensor.sensor.sensor import Sensor
from softsensor.sensor.settings import Input, Options, Output, State
from softsensor.version import __version__

__all__ = [
    "Csth",
    "Cstr",
    "Estimate",
    "Finding",
    "FirstOrder",
    "Input",
    "Options",
    "Output",
    "PythonModel",
    "SecondOrder",
    "Sensor",
    "State",
    "StateSpace",
    "Status",
    "Sum",
    "Term",
    "__version__",
    "load_sensors",
]
