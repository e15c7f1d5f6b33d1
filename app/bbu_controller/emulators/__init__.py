"""Emulators of a radio access network and of its compute nodes, for a controller over HTTP.

The emulators share only the wire format with the controller. They play its decisions in the
package `physics`, so that they can check whether its grants meet their deadlines.
"""
