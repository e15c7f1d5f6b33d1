// Where to draw a network: the RRHs first, then the nodes by their hops from the BBU.

import { sum } from "./dom.js";

/** Lists of node ids. Within a layer, a node stands near its neighbours in the layer before. */
function layers({ bbu_node: bbu, nodes, links }) {
  const neighbours = new Map(nodes.map((node) => [node.id, []]));
  for (const { a, b } of links) {
    neighbours.get(a).push(b);
    neighbours.get(b).push(a);
  }
  const found = [];
  const seen = new Set([bbu]);
  for (let layer = [bbu]; layer.length; ) {
    found.push(layer);
    const parents = new Map();
    layer.forEach((id, place) => {
      for (const next of neighbours.get(id).filter((other) => !seen.has(other))) {
        parents.set(next, [...(parents.get(next) ?? []), place]);
      }
    });
    const centre = (id) => sum(parents.get(id)) / parents.get(id).length;
    layer = [...parents.keys()].sort((a, b) => centre(a) - centre(b));
    layer.forEach((id) => seen.add(id));
  }
  const islands = nodes.map((node) => node.id).filter((id) => !seen.has(id));
  return islands.length ? [...found, islands] : found;
}

const [GAP, CROWDED_GAP] = [84, 56];
const UPRIGHT_STEP = 160;
const [LEAST_HEIGHT, MOST_HEIGHT] = [420, 640];

/**
 * Layers run from left to right, or downwards on a narrow screen. `along` and `across` are
 * coordinates in those terms, and `point` turns them into x and y.
 */
export function arrange(network, room) {
  const columns = [network.rrhs.map((rrh) => rrh.id), ...layers(network)];
  const isUpright = room < 560;
  const widest = Math.max(...columns.map((column) => column.length));
  const isCrowded = widest * GAP > (isUpright ? room : MOST_HEIGHT);
  const length = isUpright ? columns.length * UPRIGHT_STEP : Math.max(room, columns.length * GAP);
  const breadth = Math.max(isUpright ? room : LEAST_HEIGHT, widest * (isCrowded ? CROWDED_GAP : GAP));
  const places = columns.map((ids, c) =>
    ids.map((id, i) => {
      const along = 50 + (c * (length - 116)) / (columns.length - 1);
      return [id, { along, across: ((i + 0.5) * breadth) / ids.length - (isUpright ? 0 : 9) }];
    }),
  );
  const point = (along, across) => (isUpright ? [across, along - 16] : [along, across]);
  const [width, height] = isUpright ? [breadth, length - 16] : [length, breadth];
  const [rrhs, nodes] = [new Map(places[0]), new Map(places.slice(1).flat())];
  return { rrhs, nodes, point, width, height, isCrowded };
}
