"""`fl.write_report`"""

from typing import Any

from fuzzylife.public import public


@public
def write_report(path: Any, *fits: Any) -> None:
    """Write one HTML page about the `fits` to `path`."""
    raise NotImplementedError
