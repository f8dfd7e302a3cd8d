"""Bad data and a failed solver are different faults, with different remedies."""


class DataError(ValueError):
    """The input cannot support the calculation. The message gives the cause and the remedy."""


class FitError(RuntimeError):
    """Valid input on which an optimiser found no usable answer."""
