/** `--state` is the colour of the nearest state. The names with an underscore are those that the graph's SVG reads. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f5f6f8, #0e1116); --bg: light-dark(#fff, #171b22); --well: light-dark(#f5f6f8, #0f1319);
  --ink: light-dark(#1b2230, #e4e8ef); --quiet: light-dark(#5d6779, #98a2b3); --rule: light-dark(#e1e5eb, #2b323d);
  --red: light-dark(#c9302c, #ff7b72); --amber: light-dark(#9a6200, #e8b04a); --state: var(--quiet);
  --mono: ui-monospace, "SF Mono", Menlo, Consolas, monospace;
  --_text: var(--ink); --_text-sec: var(--quiet); --_line: var(--quiet); --_arrow: var(--quiet); --_inner-stroke: transparent;
  --_node-fill: var(--well); --_node-stroke: var(--quiet); --_group-fill: var(--bg); --_group-hdr: var(--well);
}
[data-state] { --state: var(--quiet); --tint: color-mix(in srgb, var(--state) 11%, var(--bg)); }
[data-state=completed] { --state: light-dark(#157f4f, #4cc88a); }
[data-state=failed] { --state: var(--red); }
[data-state=running] { --state: light-dark(#1f66d6, #6cb0ff); }
[data-state=waiting], [data-state=cancelled] { --state: var(--amber); }

* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 14px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main { max-width: 1180px; margin: auto; padding: 28px 24px 64px; }
a { color: inherit; text-decoration: none; }
p { margin: 8px 0; }
header { position: relative; margin-bottom: 20px; }
header p { margin: 0; }
h1 { margin: 2px 0; font-size: 28px; letter-spacing: -.02em; }
h2 { display: flex; justify-content: space-between; margin: 0 0 10px; font-size: 15px; }
h3 { margin: 14px 0 0; font-size: 14px; }
h4, dt { margin: 12px 0 4px; color: var(--quiet); font-size: 12px; font-weight: 600; }
code, pre { font: 12.5px/1.55 var(--mono); }
pre { max-height: 26em; margin: 0 0 8px; padding: 9px 12px; overflow: auto; border-radius: 8px; background: var(--well); white-space: pre-wrap; }
button { position: absolute; top: 0; right: 0; width: 34px; height: 34px; border: 1px solid var(--rule); border-radius: 50%; background: var(--bg); color: inherit; cursor: pointer; }
section, .stats > div { min-width: 0; padding: 16px 20px; border: 1px solid var(--rule); border-radius: 12px; background: var(--bg); }
section { margin-top: 14px; }
.quiet { color: var(--quiet); }
.lead { max-width: 90ch; max-height: 9em; overflow: auto; font-size: 15px; white-space: pre-line; }
.badge { padding: 4px 12px; border-radius: 99px; background: var(--tint); color: var(--state); font-size: 13px; letter-spacing: 0; vertical-align: 5px; white-space: nowrap; }
.error, .warning { padding: 9px 12px; border-left: 3px solid var(--state); border-radius: 8px; background: color-mix(in srgb, var(--state) 9%, var(--bg)); white-space: pre-wrap; }
.error { --state: var(--red); }
.warning { --state: var(--amber); }
.figure { color: var(--quiet); font-size: 13px; font-variant-numeric: tabular-nums; text-align: right; }

.stats, .values { display: grid; grid-template-columns: repeat(auto-fit, minmax(220px, 1fr)); gap: 0 14px; margin: 0; }
.stats { row-gap: 14px; margin-top: 14px; }
.stats > div { padding-block: 12px; }
dt, dd { margin: 0; }
dd { font-size: 22px; font-weight: 650; }
dd.quiet { font-size: 12.5px; font-weight: 400; }

.picture { max-height: 900px; overflow: auto; }
svg { display: block; max-width: 100%; height: auto; margin: auto; }
svg a rect { rx: 7px; ry: 7px; }
svg a rect, svg a polygon { stroke: var(--state); stroke-width: 1.2; }
svg .node a rect, svg .node a polygon, svg .subgraph > a rect + rect { fill: var(--tint); }
svg a:hover rect, svg a:hover polygon { stroke-width: 2.2; }
svg a:is([data-state=skipped], [data-state=pending], [data-state=blocked]) :is(rect, polygon) { fill: var(--bg); stroke-dasharray: 4 3; }
svg .subgraph > a text { fill: var(--ink); }
svg a tspan:first-child { font-weight: 600; }
svg a tspan + tspan { fill: var(--quiet); font-size: 11.5px; font-weight: 400; }
.tiles { display: flex; flex-wrap: wrap; gap: 4px; }
.tiles a { padding: 2px 8px; border-radius: 6px; background: var(--tint); color: var(--state); font-size: 12px; }

.row { display: grid; grid-template-columns: minmax(70px, 16%) 1fr 62px 82px; gap: 10px; align-items: center; min-height: 27px; border-radius: 6px; }
a.row:hover, summary:hover { background: var(--well); }
.name { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.ticks { display: flex; justify-content: space-between; color: var(--quiet); font-size: 11px; white-space: nowrap; }
.ticks span { display: flex; justify-content: center; width: 0; }
.ticks :last-child { justify-content: end; }
.track { position: relative; align-self: stretch; border-right: 1px solid var(--rule); background: linear-gradient(90deg, var(--rule) 1px, transparent 1px) 0 0 / 25% 100%; }
.track i { position: absolute; top: calc(50% - 7px); min-width: 3px; height: 14px; border-radius: 4px; box-shadow: 0 0 0 1px var(--bg); }
.critical { background: var(--state); }
.slack { background: color-mix(in srgb, var(--state) 32%, var(--bg)); }
.track .critical { z-index: 1; }
.track .extent { top: calc(50% - 1px); height: 2px; background: color-mix(in srgb, var(--state) 45%, var(--bg)); box-shadow: none; }
.legend { color: var(--quiet); font-size: 12px; font-weight: 400; }
.legend i { display: inline-block; width: 18px; height: 9px; margin: 0 6px 0 12px; border-radius: 3px; }

summary { cursor: pointer; }
.chapter > summary, .fold > summary { display: grid; grid-template-columns: 22px auto 1fr 62px 82px; gap: 10px; align-items: center; padding: 8px 0; border-radius: 6px; }
summary b::after { content: "›"; display: inline-block; margin-left: 7px; color: var(--quiet); }
[open] > summary b::after { rotate: 90deg; }
summary::-webkit-details-marker { display: none; }
.chapter { border-top: 1px solid var(--rule); scroll-margin: 16px; }
.fold { margin: 5px 0; border: 1px solid var(--rule); border-radius: 8px; }
.fold > summary { padding: 5px 10px; font-size: 13px; }
.mark { border-radius: 50%; background: var(--tint); color: var(--state); font-size: 12px; line-height: 22px; text-align: center; }
.inside { padding: 0 0 12px 32px; }
.fold > .inside { padding: 0 12px 6px; }
.aside { margin-top: 8px; color: var(--quiet); font-size: 12px; }
.said { white-space: pre-wrap; }
.facts { display: flex; flex-wrap: wrap; gap: 6px; }
.facts span { padding: 1px 9px; border: 1px solid var(--rule); border-radius: 12px; color: var(--quiet); font-size: 12px; }
@media (max-width: 640px) { main { padding: 16px 10px; } section { padding: 12px; } .inside { padding-left: 0; } .ticks :nth-child(even), .legend { display: none; } }
`;
