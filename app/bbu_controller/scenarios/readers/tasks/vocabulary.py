"""The columns of a table of tasks, under the names that are common in the literature."""

from dataclasses import replace

from bbu_controller.scenarios.readers.names.quantities import Figure, Text, ids_of, plain_number
from bbu_controller.scenarios.readers.names.units import UNITS, Dimension

_SITES = ("rrh", "site", "bs", "basestation", "ap", "gnb", "enb")
_OTHER_RESOURCES = "memory mem ram disk storage buffer cache gpu battery"
_EVENTS = "arrival arrived arrive created creation submit submission generation generated release"

ID = Text(
    "id",
    ["id", "taskid", "task", "name", *ids_of("task", "job", "request", "cloudlet"), "taskname"],
)
SIZE = Figure(
    "bits",
    "size",
    (Dimension.DATA,),
    ["size data input upload payload"],
    vague="bits volume length uplink ul",
    neutral="count num total file packet message image frame offload offloaded transmit tx amount",
    unlike=f"{_OTHER_RESOURCES} output out result response download downlink dl return code model "
    "batch header rate speed time delay latency power energy token tokens bandwidth",
    unit_suffices=True,
)
LOAD = Figure(
    "cycles",
    "load",
    (Dimension.WORK, Dimension.WORK_PER_BIT),
    ["cycles cycle load workload"],
    vague="cpu work comp compute computation computing computational processing length demand",
    hints="instruction flops flop gflops mflops mips",
    rescaling="density intensity complexity",
    neutral="count num total needed cloudlet amount size cost used",
    unlike=f"{_OTHER_RESOURCES} duty freq frequency speed time delay latency power energy "
    "core cores queue",
    doubtful="local data input file packet",
    unit_suffices=True,
)
DEADLINE = Figure(
    "deadline_ms",
    "deadline",
    (Dimension.TIME,),
    ["deadline ddl", "executiondeadline execdeadline processingdeadline finishdeadline"],
    vague="latency delay timeout tolerance timelimit maxtime timebudget tmax sla slo pdb",
    hints="due ttl",
    neutral="max maximum tolerable tolerated allowed acceptable budget bound limit constraint "
    "threshold target relative time e2e endtoend qos",
    unlike="met missed miss violated violation sensitivity sensitive arrival arrived created start "
    "submit generation release timestamp period interval interarrival propagation measured actual "
    "observed",
    doubtful="absolute abs end finish duration exec execution runtime run processing wait "
    "waiting queue queuing queueing transmission upload download rtt",
)
POWER = Figure(
    "max_power_w",
    "power",
    (Dimension.POWER,),
    ["maxpower txpower pmax ptx transmitpower transmissionpower"],
    vague="power",
    neutral="max maximum tx transmit budget limit uplink ul p level",
    unlike=f"{_OTHER_RESOURCES} idle static circuit cpu compute computing processing local rx "
    "received noise interference rsrp rssi signal consumption consumed "
    "devicepower powerdevice mobilepower server node edge bs rrh site cell ap",
    is_rarely_given=True,
    # A device's power in watts is usually what it draws. Only a radio's is given in dBm.
    whole_names=dict.fromkeys(["devicepowerdbm", "powerdevicedbm", "mobilepowerdbm"], UNITS["dbm"]),
)
MAIN_FIGURES = (SIZE, LOAD, DEADLINE)
ENERGY_COEFFICIENT = plain_number(
    "energy_coefficient",
    "energycoefficient energycoeff energycoef kappa capacitance",
    neutral="cpu effective switched",
    unlike="idle",
)

RRH = Text("rrh", ["rrh", "rrhid", "site", "siteid", *ids_of(*_SITES), "bs", "basestation"])
TASK_COLUMNS = (
    ID,
    Text("ue", ["ue", "ueid", "user", "userid", *ids_of("ue", "user", "device", "vehicle")]),
    RRH,
    Figure(
        "local_cpu_hz",
        "local_cpu",
        (Dimension.FREQUENCY,),
        ["cpu processor"],
        vague="flocal floc localfreq localfrequency clock compute computing mips",
        hints="freq frequency",
        neutral="f max speed capacity",
        unlike="carrier time bandwidth",
        owners="local loc ue device user mobile flocal floc localfreq localfrequency",
    ),
    replace(
        ENERGY_COEFFICIENT,
        field="local_energy_coefficient",
        key="local_energy_coefficient",
        neutral=f"{ENERGY_COEFFICIENT.neutral} local",
        unlike="idle server node edge",
    ),
    SIZE,
    LOAD,
    DEADLINE,
    POWER,
    replace(plain_number("weight", "weight", neutral="priority"), has_default=False),
    Text("allowed_nodes", ["allowednodes"]),
)
_CELLS = [f"{serving}{noun}" for serving in ("", "serving") for noun in ("cell", *_SITES)]
_RRH_OR_CELL = Text("rrh", [*RRH.names, *_CELLS, *ids_of(*_CELLS)])
COLUMNS_BESIDE_SITES = tuple(_RRH_OR_CELL if column is RRH else column for column in TASK_COLUMNS)
"""A log's cells are those of a real network, so they name RRHs only if its sites are given."""

_TIME_NAMES = [
    *(
        f"{event}{end}"
        for event in _EVENTS.split()
        for end in ("", "time", "at", "timestamp", "ts")
    ),
    *("timestamp", "datetime", "requesttime", "starttime", "startts", "ts", "time", "t"),
]
TIMESTAMP = Text("timestamp", [*_TIME_NAMES, *(f"{name}utc" for name in _TIME_NAMES)])
ARRIVAL = Figure(
    "created_ms",
    "arrival",
    (Dimension.TIME,),
    [_EVENTS],
    vague="timestamp datetime start time t ts",
    neutral="at unix epoch",
    unlike="inter interval gap rate service",
    has_default=False,
    alternative="--map timestamp=NAME for dates and times",
)
DATE = Text("date", ["date"])
TIME_COLUMNS = (TIMESTAMP, DATE, ARRIVAL)
"""The time columns. A header with a unit gives numbers; one without gives timestamps or dates."""
