"""The attributes of a graph's nodes and links, under the names that are common in data sets."""

from itertools import product

from bbu_controller.scenarios.readers.names.quantities import Figure, Text
from bbu_controller.scenarios.readers.names.units import UNITS, Dimension
from bbu_controller.scenarios.readers.positions import COORDINATES
from bbu_controller.scenarios.readers.tasks.vocabulary import ENERGY_COEFFICIENT


def _end(field: str, words: str, marks: str, short: str) -> Text:
    """Return the names of an edge's end: a word alone, or a mark beside a noun, as in `node_i`."""
    forms = ("{}", "{}id", "{}node", "{}nodeid", "{}name", "node{}")
    nouns = ("node", "vertex", "end", "endpoint", "site", "router", "switch")
    marked = [
        name
        for mark, noun in product(marks.split(), nouns)
        for name in (noun + mark, mark + noun, f"{noun}{mark}id", f"{noun}id{mark}")
    ]
    named = [form.format(word) for form in forms for word in words.split()]
    return Text(field, [*named, *short.split(), *marked])


ENDS = (
    _end("source", "source src from start origin tail", "1 a i u", "s u a n1 i"),
    _end("target", "target dst dest destination to end head", "2 b j v z", "d t v b n2 j"),
)
LABEL = Text("label", ["label", "name", "nodename", "nodelabel"])
ROUTING_MARKS = (Text("internal", ["internal"]), Text("hyperedge", ["hyperedge"]))
"""The Topology Zoo marks another operator's node and a junction of links with these attributes."""

NODE_FIGURES = (
    Figure(
        "max_task_hz",
        "max_task",
        (Dimension.FREQUENCY,),
        ["maxtask taskmax pertask"],
        neutral="max cpu speed freq frequency limit",
        unlike="size queue buffer",
        has_default=False,
    ),
    Figure(
        "cpu_hz",
        "cpu",
        (Dimension.FREQUENCY,),
        ["cpu processor compute computing computation processing mips"],
        vague="clock capacity cap speed ipt",
        hints="freq frequency cores vcpu pes",
        neutral="max total num power rate",
        unlike="task maxtask pertask idle memory mem ram disk storage buffer cache queue gpu "
        "battery energy carrier delay latency time load",
    ),
    ENERGY_COEFFICIENT,
    *COORDINATES,
)
_OF_A_LINK = "fwd forward oneway total max label"
CAPACITY = Figure(
    "capacity_bps",
    "capacity",
    (Dimension.RATE,),
    ["capacity", "bandwidth bw datarate bitrate"],
    vague="cap rate speed throughput",
    neutral=f"{_OF_A_LINK} line",
    unlike="buffer queue load traffic propagation packet drop failure module",
    doubtful="residual remaining free available flow",
    whole_names={"linkspeedraw": UNITS["bps"]},
)
DELAY = Figure(
    "delay_ms",
    "delay",
    (Dimension.TIME,),
    ["delay", "latency"],
    vague="propagation prop pr pd lat",
    rescaling="rtt ping roundtrip twoway",
    neutral=f"{_OF_A_LINK} time",
    unlike="queue queuing queueing processing timeout mtbf mttr",
    doubtful="transmission",
)
LENGTH = Figure(
    "length_m",
    "length",
    (Dimension.LENGTH,),
    ["length", "distance dist len"],
    neutral="fiber fibre cable geo physical total label",
    unlike="queue buffer packet",
    unit_suffices=True,
    customary=UNITS["km"],
    needless_with="delay_ms",
)
LINK_FIGURES = (CAPACITY, DELAY, LENGTH)
GRAPH_QUANTITIES = (LABEL, *NODE_FIGURES, *ENDS, *LINK_FIGURES)
"""The quantities that `--map` can name."""
