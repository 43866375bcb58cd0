"""From a command's options to the tables, instances and settings that they name."""
