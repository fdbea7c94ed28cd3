"""What the package raises and warns with."""


class RbfisError(ValueError):
    """A refusal. The message is one line that names the cause."""


class RbfisWarning(UserWarning):
    """A notice that the work went on, but something was converted or left out."""
