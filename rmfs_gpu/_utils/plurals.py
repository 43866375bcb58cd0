"""Counts in words."""


def counted(count: int, noun: str) -> str:
    """Such as "1 pod" or "1,200 pods"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"
