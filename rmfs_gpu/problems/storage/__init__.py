"""Which SKUs share a pod: the one problem behind new plans and re-slotting."""
