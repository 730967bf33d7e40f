// The graph, coloured by state.
import { type Box, boxesIn, type Diagram, diagramOf, remarksOn } from '../graph/diagram.ts';
import { clip, toMermaid } from '../graph/mermaid.ts';
import { markOf } from '../run-view.ts';
import { timeOf } from './figures.ts';
import { html, Markup } from './html.ts';
import type { Chapter, Story } from './story.ts';

/** Layout takes seconds beyond these, and the result is too dense to read. */
const MOST = { nodes: 120, edges: 300 };
const WIDEST_ACROSS = 1500;

// The layout library reads markup in labels and has no way to escape it. So punctuation passes through it as
// characters of the private use area, and comes back as character references.
const PRIVATE_USE = 0xe000;
const disguise = (line: string): string =>
  line
    .replace(/[\ue000-\ue07f]/g, '\ufffd')
    .replace(/[!-+/;-@[-^`{-~]/g, (mark) => String.fromCharCode(PRIVATE_USE + mark.charCodeAt(0)));
const reveal = (svg: string): string =>
  svg.replace(/[\ue000-\ue07f]/g, (mark) => `&#${mark.charCodeAt(0) - PRIVATE_USE};`);

function fits(diagram: Diagram): boolean {
  const boxes = boxesIn(diagram);
  const edges = boxes.reduce((total, { inner }) => total + (inner?.edges.length ?? 0), diagram.edges.length);
  return boxes.length > 0 && boxes.length <= MOST.nodes && edges <= MOST.edges;
}

/** A large pipe is drawn with its containers closed, and a larger one as tiles. */
export async function renderPicture(story: Story): Promise<Markup> {
  const whole = diagramOf(story.pipe);
  const closed = { ...whole, nodes: whole.nodes.map((box) => ({ ...box, inner: undefined })) };
  const diagram = [whole, closed].find(fits);
  return diagram ? drawn(diagram, story) : tiles(story.chapters);
}

const tiles = (chapters: Chapter[]): Markup =>
  html`<div class="tiles">${chapters.map(
    ({ name, anchor, report: { status } }) =>
      html`<a href="#${anchor}" data-state="${status}">${markOf(status)} ${clip(name, 40)}</a>`,
  )}</div>`;

async function drawn(diagram: Diagram, story: Story): Promise<Markup> {
  const { renderMermaidSVG } = await import('beautiful-mermaid');
  const chapters = new Map(story.chapters.map((chapter) => [chapter.name, chapter]));

  function label(box: Box): string[] {
    const chapter = chapters.get(box.name);
    if (!chapter) return [box.kind];
    const title = `${markOf(chapter.report.status)} ${clip(box.name, 28)}`;
    if (box.inner) return [title];
    const times = chapter.steps.length > 1 ? ` ×${chapter.steps.length}` : '';
    return [title, `${box.kind}${times} · ${timeOf(chapter, story) || chapter.report.status}`];
  }

  function layOut(direction: 'LR' | 'TD'): { svg: string; boxes: Map<string, Box> } {
    const { text, boxes } = toMermaid(diagram, { direction, label, escape: disguise, inOrder: true });
    return {
      svg: renderMermaidSVG(text, { transparent: true, padding: 12, nodeSpacing: 18, layerSpacing: 48 }),
      boxes,
    };
  }

  const across = layOut('LR');
  const { svg, boxes } = Number(/ width="([\d.]+)"/.exec(across.svg)?.[1]) <= WIDEST_ACROSS ? across : layOut('TD');
  // The library's own style fetches a font, and fixes the colours.
  const bare = reveal(svg.replace(/<style>.*?<\/style>/s, '').replace(/ (xmlns|style)="[^"]*"/g, ''));
  // Its head for the start of an arrow is turned round twice.
  const headed = bare.replace('orient="auto-start-reverse"', 'orient="auto"');
  const shapes = /(<g class="(?:node|subgraph)" data-id="(n\d+)"[^>]*>)(.*?<\/text>)/gs;
  return new Markup(
    headed.replace(shapes, (whole, opening: string, id: string, shape: string) => {
      const box = boxes.get(id);
      const chapter = box && chapters.get(box.name);
      if (!chapter) return whole;
      const { anchor, name, report } = chapter;
      const hint = [`${name}: ${report.status}`, ...remarksOn(box)].join('\n');
      const link = html`<a href="#${anchor}" data-state="${report.status}"><title>${hint}</title>${new Markup(shape)}</a>`;
      return opening + link.text;
    }),
  );
}
