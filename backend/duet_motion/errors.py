"""The one exception that stands for a user's mistake rather than a bug."""


class DuetError(Exception):
    """Bad input or a broken set-up. The message names the cause and is shown as it is."""
