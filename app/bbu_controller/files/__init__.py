"""Readers and writers of bytes, text and JSON, which tolerate common encodings."""
