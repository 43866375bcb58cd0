"""From a file's bytes, or a frame, to columns of text and numbers."""
