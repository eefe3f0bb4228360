"""Warnings that point at the user's line, however deep they are raised."""

import sys
import warnings
from types import FrameType

from nnscit.exceptions import NNSCITWarning


def see(entry: str) -> str:
    """The sentence that ends a warning, and names its entry in the book."""
    return f' See "{entry}" under Troubleshooting in the nnscit book.'


def warn(message: str, entry: str | None = None) -> None:
    """Issue an `NNSCITWarning` from the first caller outside the package.

    A message that is also a note of the result names its `entry` already.
    """
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "nnscit":
        frame, level = frame.f_back, level + 1
    warnings.warn(message + see(entry) if entry else message, NNSCITWarning, stacklevel=level)


#: What to do where X or Y cannot vary given Z.
TRIVIAL = "Check the columns and rows that you passed." + see("trivial")
