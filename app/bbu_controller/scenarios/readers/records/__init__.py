"""Named values, from rows, nodes or links alike: their conversion, problems and summary."""
