"""`cbmopt diagram`."""


def diagram() -> None:
    """Analyse a block diagram."""
    raise NotImplementedError
