"""What runs store and open again: summaries, instances, checkpoints and configs."""
