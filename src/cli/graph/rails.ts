// The lines beside a list of rows, as in `git log --graph`. A row for each node keeps any pipe readable on a terminal.

/** Past this, lines confuse more than they tell. */
const MOST_LANES = 16;

/** A vertical line from its first stop to its last. Rows in between that are no stop pass over it. */
export interface Rail {
  stops: number[];
}

export interface Track {
  /** What to draw on the row itself, and on further lines beneath it. */
  on: string;
  below: string;
}

/** By the sum of up 1, down 2, left 4 and right 8. */
const JOINTS = ' │││─╯╮┤─╰╭├─┴┬┼';

interface Laid {
  stops: Set<number>;
  first: number;
  last: number;
  lane: number;
}

/** With `relay`, a rail may start on the row where another ends in its lane. */
function lay(rails: Rail[], relay: boolean): Laid[] | undefined {
  const busyUntil: number[] = [];
  const laid = rails
    .map(({ stops }) => ({ stops: new Set(stops), first: Math.min(...stops), last: Math.max(...stops) }))
    .sort((a, b) => a.first - b.first)
    .map((rail) => {
      const lanes = [relay ? busyUntil.indexOf(rail.first) : -1, busyUntil.findIndex((row) => row < rail.first)];
      const lane = lanes.find((one) => one >= 0) ?? busyUntil.length;
      busyUntil[lane] = rail.last;
      return { ...rail, lane };
    });
  return busyUntil.length > MOST_LANES ? undefined : laid;
}

/**
 * With `dots`, each rail starts at a dot, which is joined to the other rails that stop on its row.
 * With `branches`, each stop leads out to the right. Undefined if there would be too many lanes.
 */
export function drawRails(rails: Rail[], rows: number, style: 'dots' | 'branches'): Track[] | undefined {
  const laid = lay(rails, style === 'dots');
  if (!laid) return undefined;
  const width = Math.max(-1, ...laid.map(({ lane }) => lane)) + 1;
  return Array.from({ length: rows }, (_, row) => {
    const here = laid.filter(({ first, last }) => first <= row && row <= last);
    const stopping = here.filter(({ stops }) => stops.has(row)).map(({ lane }) => lane);
    const [left, right] = [Math.min(...stopping), style === 'dots' ? Math.max(...stopping) : width];
    const track = { on: '', below: '' };
    for (let lane = 0; lane < width; lane++) {
      const rail = here.findLast((one) => one.lane === lane);
      const [up, down] = [rail !== undefined && rail.first < row, rail !== undefined && rail.last > row];
      const [west, east] = [lane > left && lane <= right, lane >= left && lane < right];
      const joint = JOINTS.charAt(Number(up) + 2 * Number(down) + 4 * Number(west) + 8 * Number(east));
      if (style === 'dots' && rail?.first === row) track.on += '●';
      else track.on += rail && !rail.stops.has(row) ? '│' : joint;
      track.on += east ? '─' : ' ';
      track.below += down ? '│ ' : '  ';
    }
    return track;
  });
}
