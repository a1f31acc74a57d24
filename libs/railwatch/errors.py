"""The one error that users are meant to see."""


class InputError(ValueError):
    """Unusable input. The message names the cause and, where there is one, the remedy.

    The command line prints it without a traceback and exits with status 2.
    """
