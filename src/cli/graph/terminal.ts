import { type Cell, paint } from '../output.ts';
import { plainLine } from '../plain.ts';
import { type Box, type Diagram, type Edge, remarksOn } from './diagram.ts';
import { clip } from './mermaid.ts';
import { drawRails } from './rails.ts';

/** The cells are plain already. */
interface Row {
  rails: string;
  cells: Cell[];
}

/** More lines to put beneath a node. */
export type Details = (box: Box) => string[];

const WIDEST_NAME = 32;
const LONGEST_REMARK = 200;

/** Ready to be written to `stream` as it is. */
export function toTerminal(diagram: Diagram, stream: NodeJS.WriteStream, details: Details = () => []): string {
  const lines = drawRows(diagram, details).map(({ rails, cells }) => {
    const texts = cells.map((cell) => (typeof cell === 'string' ? cell : cell.text && paint(cell, stream)));
    return `${(rails + texts.filter(Boolean).join('  ')).trimEnd()}\n`;
  });
  return lines.join('');
}

function drawRows(diagram: Diagram, details: Details): Row[] {
  return diagram.wiring === 'graph' ? graphRows(diagram, details) : machineRows(diagram, details);
}

/** The node's own row, then those of what is in it. */
function nodeRows(
  box: Box,
  { nodes }: Diagram,
  details: Details,
  on: string,
  below: string,
  more: string[] = [],
): Row[] {
  const width = Math.min(WIDEST_NAME, Math.max(...nodes.map(({ name }) => plainLine(name).length)));
  const remarks = [...more, ...remarksOn(box)].map((remark) => clip(remark, LONGEST_REMARK)).join(' · ');
  const cells: Cell[] = [
    plainLine(box.name).padEnd(width),
    { text: box.kind, colour: 'cyan' },
    { text: remarks, colour: 'dim' },
  ];
  return [
    { rails: on, cells },
    ...details(box).map((text): Row => ({ rails: `${below}  `, cells: [{ text: plainLine(text), colour: 'dim' }] })),
    ...(box.inner ? drawRows(box.inner, details) : []).map((row) => ({ ...row, rails: `${below}┆ ${row.rails}` })),
  ];
}

function graphRows(diagram: Diagram, details: Details): Row[] {
  const { nodes, edges } = diagram;
  const rails = nodes.map((_, row) => ({ stops: [row] }));
  const after = nodes.map((): string[] => []);
  for (const { from, to } of edges) {
    rails[from]?.stops.push(Number(to));
    after[Number(to)]?.push(nodes[from]?.name ?? '');
  }
  const tracks = drawRails(rails, nodes.length, 'dots');
  return nodes.flatMap((box, row) => {
    const { on = '● ', below = '  ' } = tracks?.[row] ?? {};
    const inWords = !tracks && after[row]?.length ? [`after ${after[row].join(', ')}`] : [];
    const rows = nodeRows(box, diagram, details, after[row]?.length ? on : on.replace('●', '○'), below, inWords);
    // Two dots, one right above the other, would not show whether they are joined.
    const isStacked = after[row + 1]?.length && tracks?.[row + 1]?.on.indexOf('●') === on.indexOf('●');
    return isStacked && rows.length === 1 ? [...rows, { rails: below, cells: [] }] : rows;
  });
}

/** Each route has a row beneath its node, and all the routes to one node share a rail. */
function machineRows(diagram: Diagram, details: Details): Row[] {
  const { nodes, edges } = diagram;
  const lines = nodes.flatMap((box, position): ({ box: Box; position: number } | Edge)[] => [
    { box, position },
    ...edges.filter(({ from }) => from === position),
  ]);
  const isStraightOn = (edge: Edge): boolean =>
    edge.to === edge.from + 1 && !edges.some((other) => other !== edge && other.from === edge.from) && !edge.label;
  const stops = nodes.map((): number[] => []);
  for (const [row, line] of lines.entries()) {
    const target = 'box' in line ? line.position : !isStraightOn(line) && line.to;
    if (typeof target === 'number') stops[target]?.push(row);
  }
  const rails = stops.filter((rows) => rows.length > 1).map((rows) => ({ stops: rows }));
  const tracks = drawRails(rails, lines.length, 'branches');
  return lines.flatMap((line, row): Row[] => {
    const { on = '', below = '' } = tracks?.[row] ?? {};
    const isJoined = on.endsWith('─');
    if ('box' in line) return nodeRows(line.box, diagram, details, `${on}${isJoined ? '▸' : ' '}● `, `${below} │ `);
    if (isStraightOn(line)) return [{ rails: `${on} │`, cells: [] }];
    const next = lines[row + 1];
    const isLast = !next || 'box' in next;
    const joint = isJoined ? `─${isLast ? '╯' : '┤'}` : ` ${isLast ? '╰' : '├'}`;
    const target = typeof line.to === 'number' ? plainLine(nodes[line.to]?.name ?? '') : `(${line.to})`;
    const label: Cell = { text: clip(line.label ?? '', LONGEST_REMARK), colour: 'yellow' };
    return [{ rails: `${on}${joint}   `, cells: [label, { text: `→ ${target}`, colour: 'dim' }] }];
  });
}
