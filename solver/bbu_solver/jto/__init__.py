"""The engine behind method `jto`. `search` is the place to start reading."""
