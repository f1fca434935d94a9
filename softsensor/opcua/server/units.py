"""Engineering units as OPC UA describes them."""

from asyncua import ua

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_CODES = {
    "l/h": "E32",
    "m³/h": "MQH",
    "m3/h": "MQH",
    "l/min": "L2",
    "l/s": "G51",
    "%": "P1",
    "°c": "CEL",
    "degc": "CEL",
    "bar": "BAR",
    "ma": "4K",
    "s": "SEC",
}


def unit_information(unit: str) -> ua.EUInformation:
    """A unit with no UNECE code here keeps its name, and has the id -1."""
    code = _CODES.get(unit.lower())
    unit_id = int.from_bytes(code.encode("ascii"), "big") if code else -1
    return ua.EUInformation(_UNECE, unit_id, ua.LocalizedText(unit), ua.LocalizedText(unit))
