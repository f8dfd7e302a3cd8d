"""Bad data and a failed solver are different faults, with different remedies."""


class DataError(ValueError):
    """The input cannot support the calculation. The message gives the cause and the remedy."""


class FitError(RuntimeError):
    """Valid input on which an optimiser found no usable answer."""


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise DataError(f"Confidence must be a fraction, such as 0.99, not {confidence!r}.")
