"""Files as their authors published them."""

import pytest

from bbu_controller.deciding import decide
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"


@pytest.mark.parametrize(
    "name", ["Abilene", "Ai3", "Geant2012", "Interoute", "Rediris", "SwitchL3"]
)
def test_both_formats_of_the_topology_zoo_agree_and_solve(build, name):
    gml, graphml = (build(topology=DATA / f"topology-zoo/{name}.{x}") for x in ("gml", "graphml"))
    assert gml == graphml
    assert decide(gml).accepted


@pytest.mark.parametrize(
    "flags",
    [
        {"channels": DATA / "authors/channel.mat", "axes": "antenna,rrh,ue", "scale": "noise"},
        {"channels": DATA / "ray-traced/munich.npz"},
        {
            "sites": DATA / "eua/site-optus-melbCBD.csv",
            "users": DATA / "eua/users-melbcbd-generated.csv",
        },
    ],
)
def test_channels_and_positions_solve(build, flags):
    decision = decide(build(30, **flags))
    assert decision.accepted
    assert decision.warnings == []
