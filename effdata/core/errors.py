"""The one exception that effdata raises on purpose."""


class InputError(ValueError):
    """A mistake in a file or an option. The message names the cause and the way out."""
