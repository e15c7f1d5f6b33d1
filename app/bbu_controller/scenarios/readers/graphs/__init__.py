"""Topologies in the common graph formats."""
