// Two rounds, progress reports and an error, through openapi-fetch and openapi-typescript's types.

import createClient from "openapi-fetch";
import type { components, paths } from "./generated/schema.js";

type Schemas = components["schemas"];

function ok<T>({ data, error }: { data?: T; error?: Schemas["ProblemDocument"] }): T {
  if (data === undefined) throw new Error(error?.detail);
  return data;
}

const client = createClient<paths>({ baseUrl: process.argv[2] });
const pool = "typescript";
const atPool = { path: { pool } };
const atRrh = { path: { pool, rrh: "rrh-1" } };
const atNode = { path: { pool, node: "bbu" } };

const network: Schemas["Network"] = {
  bbu_node: "bbu",
  bandwidth_hz: 2e7,
  noise_psd_dbm_per_hz: -150,
  rrhs: [{ id: "rrh-1", antennas: 2, fronthaul_bps: 6e8 }],
  nodes: [{ id: "bbu", cpu_hz: 1e9, energy_coefficient: 1e-28 }],
};
const channel = { ue: "ue-1", re: [1e-4, -2e-5], im: [3e-5, 8e-5] };
const task = { id: "task-1", ue: "ue-1", cycles: 1e6, bits: 1e5, deadline_ms: 40, max_power_w: 0.5 };

await client.DELETE("/v1/pools/{pool}", { params: atPool }); // Start afresh if this has run before.
ok(await client.PUT("/v1/pools/{pool}", { params: atPool, body: { network, clock: "simulated" } }));
ok(await client.POST("/v1/pools/{pool}/nodes/{node}/capacity", { params: atNode, body: { cpu_hz: 2e9 } }));
ok(await client.POST("/v1/pools/{pool}/rrhs/{rrh}/csi", { params: atRrh, body: { csi: [channel] } }));
ok(await client.POST("/v1/pools/{pool}/rrhs/{rrh}/tasks", { params: atRrh, body: { tasks: [task] } }));

const header = { "Idempotency-Key": "round-1" };
const decision = ok(await client.POST("/v1/pools/{pool}/offload", { params: { ...atPool, header } }));
for (const grant of decision.accepted) {
  console.log(`${grant.task} runs on ${grant.node} at ${grant.cpu_hz.toFixed(0)} Hz`);
  const params = { path: { pool, task: grant.task } };
  const status = ok(await client.POST("/v1/pools/{pool}/tasks/{task}/complete", { params }));
  console.log(`${grant.task} is ${status.state}`);
}

// A round with CPU schedules, which brings its reports in the same request.
const body: Schemas["RoundRequest"] = {
  now_ms: 10,
  csi: [{ rrh: "rrh-1", ue: "ue-2", re: [2e-5, 9e-5], im: [-7e-5, 1e-5] }],
  tasks: [
    { ...task, id: "task-2", ue: "ue-1", rrh: "rrh-1", cycles: 2e6 },
    { ...task, id: "task-3", ue: "ue-2", rrh: "rrh-1", cycles: 2e6 },
  ],
  options: { schedule: true },
};
for (const grant of ok(await client.POST("/v1/pools/{pool}/offload", { params: atPool, body })).accepted) {
  console.log(`${grant.task} starts to run after ${grant.cpu_schedule?.[0].from_ms.toFixed(3)} ms`);
}

// The RRH has received all of one upload, and a fifth of the other.
const uploads: Schemas["ProgressReport"] = {
  now_ms: 45,
  progress: [{ task: "task-2", sent_bits: 1e5 }, { task: "task-3", sent_bits: 2e4 }],
};
const receipt = ok(await client.POST("/v1/pools/{pool}/rrhs/{rrh}/progress", { params: atRrh, body: uploads }));
console.log(`At risk: ${receipt.at_risk.join(", ")}`);

// At their deadline, the node has finished the first task, and drops the second.
const ends: Schemas["ProgressReport"] = {
  now_ms: 50,
  progress: [{ task: "task-2", done_cycles: 2.1e6, ended_ms: 49 }, { task: "task-3", missed: true }],
};
ok(await client.POST("/v1/pools/{pool}/nodes/{node}/progress", { params: atNode, body: ends }));
for (const name of ["task-2", "task-3"]) {
  const status = ok(await client.GET("/v1/pools/{pool}/tasks/{task}", { params: { path: { pool, task: name } } }));
  console.log(`${name} is ${status.state}`);
}

const csi = [{ ...channel, re: [1e-4] }]; // The RRH has two antennas.
const { error } = await client.POST("/v1/pools/{pool}/rrhs/{rrh}/csi", { params: atRrh, body: { csi } });
console.log(`${error?.status} ${error?.code} at ${error?.errors[0].pointer}`);
