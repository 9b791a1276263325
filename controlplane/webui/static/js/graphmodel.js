// What graph.js draws, and where.

/**
 * @typedef {object} Action
 * @property {string} id
 * @property {string} asset
 * @property {string} [cell] Its matrix values.
 * @property {string} [status]
 * @property {string} [href]
 */

/**
 * @typedef {object} Step
 * @property {string} id
 * @property {string} [technique]
 * @property {string[]} [needs]
 * @property {number} total How many actions it has.
 * @property {Action[]} actions All of them in a preview; on a run, those that matter most.
 * @property {string} [status]
 * @property {string} [summary] Its actions counted by status.
 * @property {string} [href] Where all its actions are listed.
 */

/**
 * Puts each step one column after the last step that it needs.
 * @param {Step[]} steps Each after the steps that it needs.
 */
export function columnsOf(steps) {
  /** @type {Map<string, number>} */
  const depths = new Map();
  /** @type {Step[][]} */
  const columns = [];
  for (const step of steps) {
    const depth = (step.needs ?? []).reduce(
      (deepest, need) => Math.max(deepest, (depths.get(need) ?? -1) + 1),
      0,
    );
    depths.set(step.id, depth);
    columns[depth] ??= [];
    columns[depth].push(step);
  }
  return columns;
}

/**
 * Groups the nodes of a compiled graph, as the API gives it, under their steps.
 * @param {{steps: {id: string, technique?: string, needs?: string[]}[], nodes: {action_id: string, step_id: string, target_asset_id: string, matrix?: Record<string, string>}[]}} graph
 * @returns {Step[]}
 */
export function stepsOf(graph) {
  /** @type {Map<string, Step>} */
  const steps = new Map(
    graph.steps.map(({ id, technique, needs }) => [id, { id, technique, needs, total: 0, actions: [] }]),
  );
  for (const node of graph.nodes) {
    const step = steps.get(node.step_id);
    const cell = Object.values(node.matrix ?? {}).join(", ");
    if (step) step.total = step.actions.push({ id: node.action_id, asset: node.target_asset_id, cell });
  }
  return [...steps.values()];
}
