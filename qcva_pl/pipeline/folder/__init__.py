"""The run folder: where it lies, what it holds, and what may change when it is opened again."""
