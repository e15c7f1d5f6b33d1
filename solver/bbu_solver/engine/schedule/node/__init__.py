"""The minimum-cost CPU schedule of one node's jobs. The module `solve` is the entry point."""
