import argparse
import importlib

QUICK = ("flow", "mismatch", "ordering", "speed")
ON_REQUEST = ("live", "field", "field_live")

parser = argparse.ArgumentParser(
    prog="python -m benchmarks",
    description=f"With no name, runs {', '.join(QUICK)}. Of the others, the live ones take "
    "minutes, and the field ones need the recordings that SOFTSENSOR_FIELD_DATA names.",
)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(QUICK + ON_REQUEST))
names = parser.parse_args().names or QUICK
for unknown in set(names) - {*QUICK, *ON_REQUEST}:
    parser.error(f"no benchmark is named {unknown}")
for name in names:
    importlib.import_module(f"benchmarks.{name}").main()
