"""The routes. Each says who may call it, reads its body, and hands one job to an executor."""
