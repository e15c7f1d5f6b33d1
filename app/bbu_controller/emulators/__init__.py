"""Emulators of a radio access network and of its compute nodes, for a controller over HTTP.

The emulators share only the wire format with the controller. They work out SINR, rates and latency
with code of their own, so that they can check whether its grants meet their deadlines.
"""
