"""A lab's own chip: reading its files, advising on it, and writing results back."""
