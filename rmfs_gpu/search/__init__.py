"""The search core. It knows no problem by name: see `protocol`."""
