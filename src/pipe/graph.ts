/** Anything with an id and dependencies. Dependencies that name nothing are ignored. */
export interface Vertex {
  id: string;
  dependsOn?: readonly string[];
}

export function dependantsOf(vertices: readonly Vertex[]): Map<string, string[]> {
  const dependants = new Map(vertices.map(({ id }): [string, string[]] => [id, []]));
  for (const { id, dependsOn } of vertices) {
    for (const dependency of new Set(dependsOn)) dependants.get(dependency)?.push(id);
  }
  return dependants;
}

/** Each vertex's longest distance from a root. Those on or behind a cycle are left out. */
export function layersOf(vertices: readonly Vertex[]): Map<string, number> {
  const dependants = dependantsOf(vertices);
  const unmet = new Map([...dependants.keys()].map((id) => [id, 0]));
  for (const id of [...dependants.values()].flat()) unmet.set(id, (unmet.get(id) ?? 0) + 1);

  const layers = new Map([...unmet].filter(([, count]) => count === 0).map(([id]) => [id, 0]));
  // A Map's iterator also visits what is added meanwhile, which makes this breadth-first.
  for (const [id, layer] of layers) {
    for (const dependant of dependants.get(id) ?? []) {
      const left = (unmet.get(dependant) ?? 0) - 1;
      unmet.set(dependant, left);
      if (left === 0) layers.set(dependant, layer + 1);
    }
  }
  return layers;
}

/** Cycles that share no vertex, each as a path of dependencies that ends where it began. */
export function findCycles(vertices: readonly Vertex[]): string[][] {
  const acyclic = layersOf(vertices);
  const stuck = new Map<string, string[]>();
  for (const { id, dependsOn = [] } of vertices) {
    if (!acyclic.has(id)) stuck.set(id, [...(stuck.get(id) ?? []), ...dependsOn]);
  }
  const cycles: string[][] = [];
  const seen = new Set<string>();
  for (const start of stuck.keys()) {
    const path: string[] = [];
    let current: string | undefined = start;
    while (current !== undefined && !seen.has(current)) {
      seen.add(current);
      path.push(current);
      const onward: string[] = stuck.get(current)?.filter((id) => stuck.has(id)) ?? [];
      current = onward.find((id) => !seen.has(id) || path.includes(id));
    }
    if (current !== undefined && path.includes(current)) cycles.push([...path.slice(path.indexOf(current)), current]);
  }
  return cycles;
}
