"""The BBU pool as a service, and the `bbu` command."""
