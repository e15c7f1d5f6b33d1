"""Tables of tasks, with or without arrival times."""
