"""How the names that people type are compared."""


def fold(name: object) -> str:
    """Reduce a name to the form in which names are compared: lower case, with single spaces."""
    return " ".join(str(name).split()).casefold()
