"""The one error and the one warning."""


class TctvError(Exception):
    """Whatever tctv refuses or fails at. The message names the cause and the remedy."""

    __module__ = "tctv"

    def __init__(self, code: str, message: str) -> None:
        # Both are arguments, so that the error survives pickling between processes.
        super().__init__(code, message)
        self.code = code
        """Such as ``"SHAPE_MISMATCH"``. Unlike the message, it is the same in every release."""

    def __str__(self) -> str:
        return str(self.args[1])


class TctvWarning(UserWarning):
    """Something about a result that may need attention. The report lists these too."""

    __module__ = "tctv"
