import { plainLine } from '../plain.ts';
import { type Box, type Diagram, remarksOn } from './diagram.ts';

const LONGEST_LINE = 60;

export interface MermaidStyle {
  direction?: 'TD' | 'LR';
  /** Makes one line of a label harmless to whatever parses the result. */
  escape?: (line: string) => string;
  /** Writes an edge that leads back from its far end, so that a layout keeps the nodes in their order. */
  inOrder?: boolean;
  /** The lines of a node's label. */
  label?: (box: Box) => string[];
}

/** Mermaid reads markup, Markdown, icons, formulas and directives even inside quotes. */
const asEntityCodes = (line: string): string =>
  line.replace(/["#&<>|`\\[\]{}*~%$:]|(?<![\p{L}\p{N}])_/gu, (mark) => `#${mark.charCodeAt(0)};`);

export function clip(text: string, most: number): string {
  const characters = [...plainLine(text)];
  return characters.length > most ? `${characters.slice(0, most - 1).join('')}…` : characters.join('');
}

const usualLabel = (box: Box): string[] => [box.name, ...(box.inner ? [] : [box.kind]), ...remarksOn(box)];

/** The ids in the text are made up, so a node may be called anything. `boxes` says which is which. */
export function toMermaid(diagram: Diagram, style: MermaidStyle = {}): { text: string; boxes: Map<string, Box> } {
  const { direction = 'TD', escape: safe = asEntityCodes, label = usualLabel, inOrder } = style;
  const boxes = new Map<string, Box>();
  let marks = 0;
  const quote = (lines: string[], separator = '<br>'): string =>
    `"${lines.flatMap((line) => safe(clip(line, LONGEST_LINE)) || []).join(separator) || ' '}"`;

  function draw({ wiring, nodes, edges }: Diagram): string[] {
    const lines: string[] = [];
    const mark = (word: string): string => {
      lines.push(`m${++marks}(["${word}"])`);
      return `m${marks}`;
    };
    const start = wiring === 'machine' && nodes.length > 0 ? mark('start') : undefined;
    const ids = nodes.map((box) => {
      const id = `n${boxes.size + 1}`;
      boxes.set(id, box);
      if (box.inner) lines.push(`subgraph ${id} [${quote(label(box), ' · ')}]`, ...draw(box.inner), 'end');
      else if (box.kind === 'approval') lines.push(`${id}{{${quote(label(box))}}}`);
      else lines.push(`${id}[${quote(label(box))}]`);
      return id;
    });
    if (start) lines.push(`${start} --> ${ids[0]}`);
    const endings = new Map<string, string>();
    for (const { from, to, label: words } of edges) {
      if (typeof to === 'string' && !endings.has(to)) endings.set(to, mark(to));
      const target = typeof to === 'string' ? endings.get(to) : ids[to];
      const text = words ? `|${quote([words])}|` : '';
      const isTurned = inOrder && typeof to === 'number' && to < from;
      lines.push(isTurned ? `${target} <---${text} ${ids[from]}` : `${ids[from]} -->${text} ${target}`);
    }
    return lines.map((line) => `  ${line}`);
  }

  return { text: [`flowchart ${direction}`, ...draw(diagram)].join('\n'), boxes };
}
