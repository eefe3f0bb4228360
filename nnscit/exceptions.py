"""The package's warning class."""


class NNSCITWarning(UserWarning):
    """Something about the data that changes how a result should be read."""
