"""A radio access network and its compute nodes, played against a controller over HTTP.

The emulators share only the wire format with the controller. They work out SINR, rates and latency
with code of their own, so that they can tell whether its promises hold.
"""
