"""Showing results: those of a fit or of a validation go in, and a self-contained HTML page comes out.

Importing this package needs matplotlib.
"""

from importlib.util import find_spec

from ..errors import InputError

if find_spec("matplotlib") is None:
    raise InputError("A report needs the Python package matplotlib; install it, or leave the report out.")
