"""The release. It stands here, since a checkout that is not installed has no metadata."""

__version__ = "0.1.0"
