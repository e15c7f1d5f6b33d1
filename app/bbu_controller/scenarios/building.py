"""A scenario from a preset, a seed, and whichever files the user has."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from bbu_controller.errors import InvalidInputError, TooLargeError
from bbu_controller.files.text import Note, ignore
from bbu_controller.scenarios import radio
from bbu_controller.scenarios.assembly import Streams, assemble, check_size, max_rrhs, streams
from bbu_controller.scenarios.inputs import Inputs, about
from bbu_controller.scenarios.joining import join
from bbu_controller.scenarios.radio import Coverage, Metres, numbered
from bbu_controller.scenarios.readers import counted
from bbu_controller.scenarios.readers.channels.conversion import Channels
from bbu_controller.scenarios.readers.positions import Positions
from bbu_controller.scenarios.readers.tables.table import Table
from bbu_controller.scenarios.readers.tasks.task_table import (
    QUANTITIES,
    check_allowed_nodes,
    resolve,
)
from bbu_controller.scenarios.recipe import Recipe, settings_for
from bbu_controller.scenarios.transport import generate_transport
from bbu_controller.schemas import Options, Scenario
from bbu_controller.schemas.limits import MAX_TASKS
from bbu_controller.schemas.network import noise_power_w
from bbu_solver.model.radio import MAX_SUBBANDS

_OUT_OF_REACH_M = 50e3


def generate(preset: str = "paper", seed: int = 0, **parameters: object) -> Scenario:
    """Return one random drop of a preset.

        generate("paper", seed=3, tasks=20, deadline_ms=25, topology="two-nodes")

    One seed gives the same users and fading whatever the tasks and the transport network are,
    and more tasks only add users, so the points of a sweep share their random draws.

    Args:
        preset: A key of `PRESETS`.
        seed: The seed of every random draw, at least 0.
        **parameters: Fields of `Recipe`, `Radio` and `Options` that replace the preset's, each in
            the unit that ends its name.

    Returns:
        A scenario with one task per UE, and the channel from each UE to each RRH.

    Raises:
        NotFoundError: There is no such preset.
        InvalidInputError: A parameter is unknown or out of range, or the seed is negative.
        TooLargeError: The scenario would exceed a limit on its size.
    """
    return build(Inputs(), preset, parameters, seed)


def build(
    inputs: Inputs, preset: str, parameters: Mapping[str, object], seed: int, note: Note = ignore
) -> Scenario:
    """Return a scenario from files and a preset that fills the gaps, noting each assumption."""
    recipe, options = settings_for(preset, parameters)
    if inputs.channels and inputs.channels.vectors > 1 and not recipe.subbands:
        with about(inputs.files.paths["channels"], note) as tell:
            subbands = _subbands_for(inputs.channels.vectors, tell)
        recipe, _ = settings_for(preset, {**parameters, "subbands": subbands})
    tasks = inputs.tasks and inputs.tasks.copy()
    count = len(tasks.rows) if tasks else recipe.tasks if "tasks" in parameters else None
    scenario = _Builder(inputs, recipe, streams(seed), note, count, tasks).scenario()
    for flag, names in overruled(inputs).items():
        if unused := [name for name in names if name in parameters]:
            note(f"Ignored --set {', '.join(unused)}: the file of {flag} decides.")
    return scenario.model_copy(update={"options": options}) if options != Options() else scenario


def _subbands_for(vectors: int, note: Note) -> int:
    """Return the number of sub-bands for a user who gave none, which is one per vector."""
    if vectors > MAX_SUBBANDS:
        raise InvalidInputError(
            f"The axis subband has {vectors:,} vectors, but a radio has at most {MAX_SUBBANDS} "
            "sub-bands. Add --set subbands=N, with N resource blocks or groups of them."
        )
    note(f"Gave the radio {vectors} sub-bands, one per vector; --set subbands=N changes that.")
    return vectors


def overruled(inputs: Inputs) -> dict[str, list[str]]:
    """Return the recipe's parameters that each file overrides, by the file's flag."""
    names: dict[str, list[str]] = {}
    if topology := inputs.topology:
        nodes, edges = topology.nodes.values(), topology.edges
        given = {
            **{f: all(f in node for node in nodes) for f in ("cpu_hz", "energy_coefficient")},
            "link_bps": all(edge.capacity_bps is not None for edge in edges),
            "link_delay_ms": any(edge.delay_ms is not None for edge in edges),
        }
        names["--topology"] = ["topology", "mesh_nodes", *filter(given.get, given)]
    if channels := inputs.channels:
        names["--channels"] = ["rrhs", *["antennas"] * (not channels.are_means), "site_distance_m"]
    if inputs.sites:
        names["--sites"] = ["rrhs", *["site_distance_m"] * bool(inputs.users)]
    if tasks := inputs.tasks:
        in_all_rows = set.intersection(*(set(row.values) for row in tasks.rows))
        full = [field for field in tasks.headers if field in QUANTITIES or field in in_all_rows]
        spread = ["spread"] * (tasks.headers.keys() >= {"cycles", "bits"})
        names["--tasks"] = [*full, *spread, "tasks"]
    return names


@dataclass
class _Builder:
    inputs: Inputs
    recipe: Recipe
    rng: Streams
    note: Note
    count: int | None
    """The number of tasks, if the user gave it as a number or as a table."""
    tasks: Table | None

    def scenario(self) -> Scenario:
        inputs = self.inputs
        if inputs.topology:
            with self._about("topology") as note:
                graph = join(inputs.topology, inputs.files.bbu, self.recipe, note)
        else:
            graph = generate_transport(self.recipe, self.rng.transport)
        if self.tasks:
            with self._about("tasks"):
                check_allowed_nodes(self.tasks, list(graph))
        channels = inputs.channels
        coverage = self._given_coverage(channels) if channels else self._modelled_coverage()
        given = [row.values for row in self.tasks.rows] if self.tasks else []
        return assemble(self.recipe, graph, coverage, given, self.rng.tasks)

    def _given_coverage(self, channels: Channels) -> Coverage:
        recipe, shape = self.recipe, channels.amplitudes.shape
        rrhs, ues = numbered("rrh", shape[0]), numbered("ue", shape[1])
        self._resolve("rrh", rrhs)
        chosen = self._senders(ues, "channels")
        antennas = recipe.antennas if channels.are_means else shape[-1]
        subbands = recipe.subbands or 1
        check_size(len(rrhs), len(chosen), antennas, min(channels.vectors, subbands))
        with self._about("channels") as note:
            noise_w = noise_power_w(recipe.noise_psd_dbm_per_hz, recipe.bandwidth_hz)
            amplitudes = channels.on_subbands(subbands, note).absolute(chosen, noise_w, note)
            if channels.are_means:
                note(
                    f"Gave each RRH {counted(antennas, 'antenna')}; --set antennas=N changes that."
                )
        vectors = np.broadcast_to(amplitudes, (*amplitudes.shape[:-1], antennas))
        return Coverage(rrhs, [ues[k] for k in chosen], vectors, channels.are_means)

    def _modelled_coverage(self) -> Coverage:
        recipe, sites, users = self.recipe, self.inputs.sites, self.inputs.users
        rrhs = sites.ids if sites else numbered("rrh", recipe.rrhs)
        self._resolve("rrh", rrhs)
        site_m = sites.metres(sites) if sites else radio.grid_sites(recipe)
        if users:
            ues, user_m = self._given_users(users, sites)
        else:
            ues, user_m = self._drawn_users(sites)
        if sites and ues and len(rrhs) > (limit := max_rrhs(len(ues), recipe.antennas)):
            rrhs, site_m = self._sites_near(user_m, rrhs, site_m, limit)
        check_size(len(rrhs), len(ues), recipe.antennas)
        if users and ues:
            self._check_within_reach(site_m, user_m)
        if sites or users:
            self.note(
                f"Drew Rayleigh fading for {recipe.antennas} antennas, with the paper's path loss."
            )
        channels = radio.rayleigh_channels(site_m, user_m, recipe.antennas, self.rng.fading)
        return Coverage(rrhs, ues, channels)

    def _given_users(self, users: Positions, sites: Positions | None) -> tuple[list[str], Metres]:
        metres = users.metres(sites or users)
        if not sites:
            self.note("With no --sites, centred the preset's RRHs on the users.")
            metres = metres - metres.mean(axis=0)
        chosen = self._senders(users.ids, "users")
        return [users.ids[k] for k in chosen], metres[chosen]

    def _drawn_users(self, sites: Positions | None) -> tuple[list[str], Metres]:
        count = self.recipe.tasks if self.count is None else self.count
        ues = self._named("ue") or numbered("ue", count)
        if sites is None:
            return ues, radio.scatter_users(self.recipe, count, self.rng.places)
        index = {site: i for i, site in enumerate(sites.ids)}
        rows = self.tasks.rows if self.tasks else []
        homes = {k: index[row.values["rrh"]] for k, row in enumerate(rows) if "rrh" in row.values}
        which = "the site that its tasks name" if homes else "a random site"
        self.note(f"With no --users, put each within {self.recipe.site_distance_m:g} m of {which}.")
        return ues, radio.users_near(
            sites.metres(sites), homes, self.recipe, count, self.rng.places
        )

    def _sites_near(
        self, users: Metres, ids: list[str], sites: Metres, limit: int
    ) -> tuple[list[str], Metres]:
        """Return the sites that tasks name, and those nearest to the users up to `limit` in all."""
        named = set(self._named("rrh"))
        first = [i for i, name in enumerate(ids) if name in named]
        ranked = list(dict.fromkeys([*first, *radio.nearest_sites(sites, users)]))
        kept = sorted(ranked[: max(limit, len(first))])
        with self._about("sites") as note:
            note(
                f"Kept the {len(kept):,} of {len(ids):,} sites that are nearest to the users: with "
                f"{self.recipe.antennas} antennas each, a Scenario holds at most {limit:,}."
            )
        return [ids[i] for i in kept], sites[kept]

    def _check_within_reach(self, sites: Metres, users: Metres) -> None:
        nearest_m = np.linalg.norm(users[:, None] - sites, axis=2).min(axis=1)
        far = int(np.count_nonzero(nearest_m > _OUT_OF_REACH_M))
        with self._about("users") as note:
            if not self.inputs.sites and 2 * far > len(users):
                raise InvalidInputError(
                    "The users are too far apart for the preset's RRHs: up to "
                    f"{nearest_m.max() / 1e3:,.0f} km from their centre. Give --sites."
                )
            if far == len(users):
                raise InvalidInputError(
                    f"No user is within {nearest_m.min() / 1e3:,.0f} km of a site. "
                    "Are the coordinates swapped, or in different systems?"
                )
            if far:
                note(f"No RRH is within {_OUT_OF_REACH_M / 1e3:g} km of {counted(far, 'user')}.")

    def _senders(self, ues: list[str], kind: str) -> list[int]:
        """Return the indices of the UEs that get a task: those named, the first `count`, or all."""
        self._resolve("ue", ues)
        if named := self._named("ue"):
            index = {ue: k for k, ue in enumerate(ues)}
            return [index[ue] for ue in named]
        count = self.count
        with self._about(kind) as note:
            if count is None and len(ues) > MAX_TASKS:
                raise TooLargeError(
                    f"A task for each of the {len(ues):,} UEs exceeds the limit of {MAX_TASKS:,}. "
                    "To take the first hundred, add: --tasks 100"
                )
            if count is None:
                note(f"Gave each of the {len(ues):,} UEs a task; --tasks takes fewer.")
            elif count > len(ues):
                raise InvalidInputError(
                    f"{count} tasks need as many UEs, but there are {len(ues)}."
                )
            elif count < len(ues):
                note(f"Gave the tasks to the first {count} of {len(ues):,} UEs.")
        return list(range(len(ues))[:count])

    def _named(self, field: str) -> list[str]:
        rows = self.tasks.rows if self.tasks else []
        return [row.values[field] for row in rows if field in row.values]

    def _resolve(self, field: str, known: Sequence[str]) -> None:
        if self.tasks:
            with self._about("tasks") as note:
                resolve(self.tasks, field, known, note)

    def _about(self, kind: str) -> AbstractContextManager[Note]:
        return about(self.inputs.files.paths[kind], self.note)
