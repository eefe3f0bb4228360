"""Warnings that point at the user's line, however deep they are raised."""

import sys
import warnings
from types import FrameType

from nnscit.exceptions import NNSCITWarning


def warn(message: str) -> None:
    """Issue an `NNSCITWarning` from the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "nnscit":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NNSCITWarning, stacklevel=level)
